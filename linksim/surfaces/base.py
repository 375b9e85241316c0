"""What every kind of surface decides: what a reflection may be, its patterns and its message."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from linksim.arrays import Array, Rng
from linksim.beamforming.design import Design, solve
from linksim.beamforming.limits import Limits
from linksim.beamforming.methods import Method
from linksim.beamforming.problem import Options, Phases, Problem
from linksim.phy.surface import AS_GIVEN, Hardware, group_count
from linksim.phy.training import WHOLE, Share, Training, standard_training
from linksim.phy.wiring import Diagonal, Wiring

NUMBER_BITS = 16
# How far a given reflection may be from a possible one, as after single precision.
TOLERANCE = 1e-5


class Impossible(ValueError):
    """The surface cannot take up a reflection. The message goes on from the reflection's name."""


class Task(NamedTuple):
    """What to design for, as beamforming.design.solve takes it.

    The search starts from the reflection `initial`, or else from the phases `angles`.
    """

    direct: Array
    cascaded: Array
    power: float
    noise: float
    method: Method
    angles: Array
    initial: Array | None
    options: Options
    rng: Rng
    bs_irs: Callable[[], Array]
    keep_better_start: bool = False
    error: Callable[[Array], Array] | None = None


@frozen(slots=False)
class Surface(ABC):
    """`count` alike surfaces of `elements` each. A reflection holds their entries in a row."""

    elements: int
    count: int
    group_size: int = field(default=1, kw_only=True)

    @cached_property
    def phases(self) -> int:
        """How many elements, or groups of them, training must tell apart."""
        return group_count(self.count * self.elements, self.group_size)

    @property
    def size(self) -> int:
        """G, the entries of a reflection."""
        return self.phases

    @property
    def added_noise(self) -> float:
        """At the input of each element, in watts."""
        return 0.0

    def by_surface(self, values: Array) -> Array:
        """Part the last axis into (count, each)."""
        return values.reshape(*values.shape[:-1], self.count, values.shape[-1] // self.count)

    def hearing(self, pilot_power: Callable[[], float]) -> "Surface":
        """Set up for a site, where the pilots reach a surface with this mean power."""
        return self

    def lifted(self, values: Array) -> Array:
        """(..., G): the reflection that acts as a passive surface with these values would."""
        return values

    def at_phases(self, angles: Array) -> Array:
        """The reflection that the surface takes up when it is given only phases."""
        return self.lifted(np.exp(1j * angles))

    @property
    def action_size(self) -> int:
        """How many numbers an agent gives."""
        return self.phases

    def at_action(self, action: Array) -> Array:
        """The reflection for numbers from −1 to 1. Those that are phases count in units of π."""
        return self.at_phases(np.pi * action)

    @abstractmethod
    def applied(self, reflections: Array, in_training: bool = False) -> Array:
        """What the surface makes of (..., G) reflections. Raises Impossible."""

    def training(self, pattern: str, subphases: int, share: Share = WHOLE) -> Training:
        """The "dft" or the "on-off" patterns."""
        return Training(
            self.lifted(
                standard_training(pattern, subphases, self.phases, Hardware(), share).patterns
            )
        )

    @property
    def usual_bits(self) -> int:
        """Of one surface's message from a built-in design, without the header."""
        return NUMBER_BITS * self.size // self.count

    @property
    def most_bits(self) -> int:
        """The same, for any reflection."""
        return self.usual_bits

    def message_bits(self, reflection: Array) -> list[int]:
        """Of each surface's message, without the header."""
        return [self.usual_bits] * self.count

    def columns_of(self, cascaded: Array) -> Array | None:
        """H_1·diag(h_2), for a kind whose design needs the two links apart."""
        return None

    def one_by_one(self) -> "Surface":
        """One of the surfaces, with no groups."""
        return evolve(self, count=1, group_size=1)

    def ends(self) -> tuple[Array, Array]:
        """For each of one surface's entries, the two elements that it joins. They may be one."""
        return np.arange(self.elements), np.arange(self.elements)

    def wiring(self, behind: Callable[[], Array]) -> Wiring:
        """`behind` gives (K, count): who is on the far side of each surface from the BS."""
        return Diagonal(self.group_size)

    @property
    def response(self) -> Hardware:
        """From the points that an optimiser searches to reflections."""
        return AS_GIVEN

    def reflection_at(self, point: Array) -> Array:
        """As the user's optimiser is shown its start."""
        return point

    def point_of(self, reflection: Array) -> Array:
        """The point for the answer of the user's optimiser. Raises Impossible."""
        return self.applied(reflection)

    def start_of(self, task: Task) -> Array:
        return self.at_phases(task.angles) if task.initial is None else self.applied(task.initial)

    def adapted(self, method: Method) -> Method:
        """A passive surface's method, made to search this kind's points."""
        return evolve(method, optimise=partial(self._search, method))

    def _search(
        self, method: Method, problem: Problem, start: Array, options: Options, rng: Rng
    ) -> Phases:
        """For the baselines that choose phases without a look at the channels."""
        return Phases(
            self.at_phases(method.optimise(problem, np.zeros(self.phases), options, rng).point)
        )

    def limits(self, reflection: Array, links: Callable[[], tuple[Array, Array]]) -> Limits | None:
        """What a precoder must allow for. `links` gives H_1 and |h_2|², at unit power and noise."""
        return None

    def design(self, task: Task) -> Design:
        method = task.method if task.method.own else self.adapted(task.method)
        return solve(
            task.direct, task.cascaded, task.power, task.noise, method, self.start_of(task),
            task.options, task.rng, task.keep_better_start, task.error,
        )  # fmt: skip


def kept_if_close(applied: Array, given: Array) -> Array:
    """A reflection that was possible already stays the same to the last digit."""
    return given.copy() if np.abs(applied - given).max(initial=0) < 1e-12 else applied
