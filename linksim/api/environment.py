"""`linksim.Environment`: the timeline, paused wherever the protocol asks its agent."""

import contextlib
import copy
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError, ProtocolMistake, shown
from linksim.protocols.from_scenario import setup_of
from linksim.scenario.rules.memory import require_memory
from linksim.scenario.scenario import Scenario, require_scenario
from linksim.study import trained_drops
from linksim.study.running.batch import Crash, one_blas_thread
from linksim.timeline import argument_checks
from linksim.timeline.bs.questions import Question
from linksim.timeline.drop import Drop
from linksim.timeline.records.ledger import Outcome
from linksim.trace.writer import EventLog
from linksim.world.streams import Streams

try:
    import gymnasium
except ImportError:  # The name must still import, for `from linksim import *`.
    gymnasium = None  # type: ignore[assignment]

if TYPE_CHECKING:
    _Env = gymnasium.Env[Any, Any]
else:
    _Env = gymnasium.Env if gymnasium else object

_ENDLESS = range(1 << 62)


class Environment(_Env):
    """A Gymnasium environment for reinforcement learning, which gives the same numbers as `run`.

    An episode is a drop. Under the protocol "agent", a step is a coherence block. The observation
    is its received pilots, (K, S, M, 2), scaled to unit noise. The action is the RIS phase shifts
    divided by π. The reward is `beamforming.objective` applied to the users' true net rates, or
    their goodputs, over the blocks that ended since the last step.

    `reset(seed=s)` starts drop 0 of that seed, and each further `reset()` takes the next drop.
    Until a seed is given, it is the scenario's.

    A protocol of your own calls `bs.ask`, and has an `observation_space` and an `action_space`.
    It may have a method `reward(rates)`.

    >>> import linksim
    >>> env = linksim.Environment(linksim.Scenario({"blocks": 10}))
    >>> observation, info = env.reset(seed=3)
    >>> observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
    >>> observation.shape, reward == info["rates"].min(), terminated
    ((4, 17, 8, 2), np.True_, False)
    """

    def __init__(self, scenario: Scenario | None = None, render_mode: None = None) -> None:
        if gymnasium is None:
            raise InputError(
                "linksim.Environment needs Gymnasium; install it with `pip install gymnasium`, or "
                'in the clone with `pip install ".[learn]"`'
            )
        self._prepare(_for_an_agent(Scenario() if scenario is None else scenario))
        protocol: Any = self._setup.cells[0].new_protocol()
        for name in "observation_space", "action_space":
            if not isinstance(space := getattr(protocol, name, None), gymnasium.Space):
                raise InputError(
                    f"{type(protocol).__name__}.{name} is {shown(space)}; set it to a Gymnasium "
                    "space, in the class or in its __init__"
                )
            setattr(self, name, copy.deepcopy(space))
        self._drop: Drop | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A trained model may hold its environment, and go to a worker. A copy has no episode."""
        return type(self), (self._scenario,)

    def _prepare(self, scenario: Scenario) -> None:
        require_memory(scenario)
        self._scenario, self._setup = scenario, setup_of(scenario)
        self._coming = Streams.in_turn(scenario.seed, _ENDLESS)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        self.close()
        if seed is not None:
            self._prepare(self._scenario.set({"seed": seed}))
        streams = next(self._coming)
        self._number, self._questions, self._ended = streams.drop, deque[Question](), _Ended()
        trained_drops.hand_out(self._scenario, streams.drop + 1)
        with self._playing():
            self._drop = Drop(
                self._setup, streams, EventLog(), self._ended.add, self._questions.append
            )
            self._play_until_asked(self._drop)
        if not self._questions:
            self.close()
            raise InputError(
                f"drop {streams.drop} ended before the protocol called bs.ask; see that it does, "
                "and that its pilots and bs.processing_time fit in frame.coherence_time"
            )
        return copy.deepcopy(self._questions[0].observation), {"drop": streams.drop}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if (drop := self._drop) is None:
            raise InputError("no episode is under way; call reset")
        self._check(action)
        asked = self._questions.popleft()
        asked.action = copy.deepcopy(action)
        with self._playing():
            self._play_until_asked(drop)
            info = self._ended.take(self._scenario.users.count)
            reward = self._reward(drop, info.get("goodputs", info["rates"]))
        if drop.over:
            self.close()
        # A drop's end shows nothing new, so the last observation stands.
        observation = asked.observation if drop.over else self._questions[0].observation
        return copy.deepcopy(observation), reward, drop.over, False, info

    def close(self) -> None:
        if drop := getattr(self, "_drop", None):
            self._drop = None
            drop.stop()

    def _check(self, action: Any) -> None:
        """A wrong action changes nothing, so the episode can go on."""
        space = self.action_space
        if isinstance(space, gymnasium.spaces.Box):
            try:
                argument_checks.action(action, space.shape)
            except ProtocolMistake as mistake:
                raise InputError(str(mistake)) from None
        elif not space.contains(action):
            raise InputError(f"the action {shown(action)} is not in {space}")

    def _play_until_asked(self, drop: Drop) -> None:
        step, questions = drop.clock.step, self._questions
        while not (questions or drop.over):
            step()

    def _reward(self, drop: Drop, rates: Array) -> float:
        if own := getattr(drop.cells[0].protocol, "reward", None):
            return float(own(rates.copy()))
        summed = self._scenario.beamforming.objective == "sum-rate"
        return float(rates @ self._setup.weights if summed else rates.min())

    @contextlib.contextmanager
    def _playing(self) -> Iterator[None]:
        try:
            with one_blas_thread():
                yield
        except BaseException as error:
            self._drop = None  # A step that was cut off leaves no state to go on from.
            if not isinstance(error, Exception):
                raise
            raise Crash.of(self._number, error).as_error() from None


class _Ended:
    """The agent's blocks that have ended since the last step."""

    def __init__(self) -> None:
        self._rows: list[dict[str, Any]] = []

    def add(self, outcome: Outcome) -> None:
        if not outcome.row["cell"]:
            self._rows.append(outcome.row)

    def take(self, users: int) -> dict[str, Any]:
        """Each user's mean, which is 0 over no blocks."""
        rows, self._rows = self._rows, []
        coded = rows and np.ndim(rows[0]["goodput"])
        columns = {"rates": "rate"} | ({"goodputs": "goodput"} if coded else {})
        return {"blocks": len(rows)} | {
            name: sum((row[column] for row in rows), np.zeros(users)) / max(len(rows), 1)
            for name, column in columns.items()
        }


def _for_an_agent(scenario: Scenario) -> Scenario:
    name = require_scenario(scenario).protocol.name
    if not isinstance(name, str):
        return scenario
    if name not in ("paper", "agent"):
        raise InputError(f"protocol.name = '{name}' asks no agent; leave it out, or give your own")
    if not scenario.irs.elements:
        raise InputError("irs.elements = 0 leaves an agent no phases to choose")
    return scenario.set({"protocol.name": "agent"})
