"""What one block lost its rate to. The drop is played again, with a probe on its data."""

from typing import NamedTuple

import numpy as np

from linksim.arrays import Array, squared
from linksim.beamforming.precoder import sinr_of
from linksim.measures.columns import BUDGET_PARTS
from linksim.phy.estimate import Estimate
from linksim.phy.subbands import band_mean
from linksim.protocols.from_scenario import setup_of
from linksim.scenario.scenario import Scenario
from linksim.timeline.air.segments import Segments
from linksim.timeline.bs.algorithms import Algorithms
from linksim.timeline.bs.allowance import Allowance
from linksim.timeline.bs.knowledge import Foreknowledge
from linksim.timeline.drop import Drop
from linksim.timeline.records.ledger import Outcome
from linksim.trace.writer import EventLog
from linksim.world.build import World, build_world
from linksim.world.streams import Streams

_TYPICAL_DROPS = 25


class Losses(NamedTuple):
    """Of the block's worst `user`, in bit/s/Hz. `typical` and the `changes` add up to its `rate`.

    `gains` are the powers of its direct channel and of its cascaded one, each with its mean.
    """

    user: int
    rate: float
    typical: float
    changes: dict[str, float]
    gains: dict[str, tuple[float, float]]


class _Stretch(NamedTuple):
    """Of data. Each user's rate: as it was, with only its own noise, and on the pilots' channel."""

    share: float
    reflection: Array
    rates: Array


def losses_of(scenario: Scenario, drop: int, block: int, cell: int) -> Losses:
    return _Probe(scenario, drop, block, cell).play()


class _Probe:
    def __init__(self, scenario: Scenario, drop: int, block: int, cell: int) -> None:
        self._setup, self._wanted = setup_of(scenario), (block, cell)
        best = {"beamforming.method": "gradient", "beamforming.robust": None}
        self._best = setup_of(scenario.set(best | {"beamforming.max_iterations": None}))
        self._streams, self._noise = Streams(scenario.seed, drop), scenario.users.noise
        self._drop = Drop(self._setup, self._streams, EventLog(), self._end_block)
        self._cell, self._stretches = self._drop.cells[cell], list[_Stretch]()
        self._cell.overhear(self._hear)
        self._heard_s = self._setup.cells[cell].schedule.patterns_end(block) / 1e9
        self._found: Losses | None = None

    def play(self) -> Losses:
        while self._found is None:
            self._drop.clock.step()
        self._drop.stop()
        return self._found

    def _rates(self, channels: Array, precoder: Array) -> Array:
        return _in_bits(sinr_of(channels.conj() @ precoder / self._noise**0.5))

    def _hear(self, segments: Segments) -> None:
        timing, fading = self._setup.timing, self._cell.world.fading
        if segments.start_ns // timing.block != self._wanted[0]:
            return
        length, reflection = segments.symbols * timing.symbol, self._cell.medium.reflection
        as_heard = self._rates(fading.at(self._heard_s).combined(reflection), segments.precoder)
        for turn, sinr in enumerate(segments.sinr):
            middle = segments.start_ns + turn * length + (length - timing.symbol) / 2
            alone = self._rates(fading.at(middle / 1e9).combined(reflection), segments.precoder)
            rates = np.array([_in_bits(sinr), alone, as_heard])
            self._stretches.append(_Stretch(length / timing.block, reflection, rates))

    def _end_block(self, outcome: Outcome) -> None:
        row, world = outcome.row, self._cell.world
        if (row["block"], row["cell"]) != self._wanted:
            return
        user, whole = int(row["rate"].argmin()), sum(row[f"{part}_ns"] for part in BUDGET_PARTS)
        typical, best = self._typical(), float(self._best_rates(world, self._heard_s)[user])
        steered = self._once_steered(outcome, user, best)
        real, alone, as_heard = sum(
            (s.share * s.rates[:, user] for s in self._stretches), np.zeros(3)
        )
        waiting, data = (row["backhaul_ns"] + row["switching_ns"]) / whole, row["data_ns"] / whole
        changes = {
            "fading, and the users' places": best - typical,
            "estimation, design and scheduling": steered - best,
            "time for pilots, computing or nothing": (waiting + data - 1) * steered,
            "late phases": as_heard - (waiting + data) * steered,
            "ageing": alone - as_heard,
            "interference from other cells or amplifiers": real - alone,
        }
        truth, means = outcome.truth(), world.powers(self._heard_s)
        powers = squared(truth.direct).sum(-1), squared(truth.cascaded).sum((-2, -1))
        gains = {
            name: (float(band_mean(power, 1)[user]), float(mean[user].sum()))
            for name, power, mean in zip(("direct", "cascaded"), powers, means, strict=True)
        }
        self._found = Losses(user, float(row["rate"][user]), typical, changes, gains)

    def _once_steered(self, outcome: Outcome, user: int, best: float) -> float:
        """The rate on the pilots' channel, with the phases that the BS wanted in place."""
        last = self._cell.medium.reflection
        steered = [s for s in self._stretches if np.array_equal(s.reflection, last)]
        if outcome.design and (outcome.row["late"] == 1 or not steered):
            channels = outcome.truth().combined(outcome.design.reflection)
            return float(self._rates(channels, outcome.design.precoder)[user])
        if not (steered := steered or self._stretches):
            return best
        return float(
            np.average([s.rates[2, user] for s in steered], weights=[s.share for s in steered])
        )

    def _best_rates(self, world: World, time_s: float) -> Array:
        """With true channels, `gradient`, no neighbours and no overhead."""
        setup, truth = self._best, world.truth(time_s)
        knowing = Foreknowledge.of(world, 0), Allowance(self._noise, None), self._streams
        algorithms = Algorithms(setup.settings, setup.options, setup.surface, *knowing)
        return _in_bits(
            algorithms.optimise(Estimate(truth.direct, truth.cascaded), None, None, None).sinr
        )

    def _typical(self) -> float:
        """The median of the worst user's best rate, over the first drops."""
        settings, rates = self._best.settings, []
        for drop in range(min(settings.drops, _TYPICAL_DROPS)):
            world = build_world(settings, self._best.own_links, Streams(settings.seed, drop))
            world.fading.next_block()
            rates.append(self._best_rates(world, 0).min())
        return float(np.median(rates))


def _in_bits(sinr: Array) -> Array:
    return band_mean(np.log2(1 + sinr), 1)
