"""Rules for the pilots, the patterns and the estimator."""

from collections.abc import Iterator

from linksim.phy.estimator_table import kind_of
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.protocols import needs_of
from linksim.scenario.schema import Settings


def mistakes(settings: Settings) -> Iterator[str]:
    training, users = settings.training, settings.users.count
    groups = derived.trained_phases(settings)
    if training.estimator == "perfect" and settings.protocol.name == "paper":
        return
    if training.pilot_symbols < users:
        yield (
            f"training.pilot_symbols = {training.pilot_symbols} cannot keep {users} users' pilots "
            f"orthogonal; give at least {users}"
        )
    if training.estimator == "perfect" or not needs_of(settings.protocol.name).standard_training:
        return
    per_element = kind_of(training.estimator).per_element
    if training.subphases <= groups and per_element:
        yield (
            f"training.subphases = {training.subphases} is too few for '{training.estimator}'; "
            f"give at least {groups + 1}, or use training.estimator = 'joint' or irs.group_size"
        )
    elif training.subphases <= groups and training.pattern == "on-off":
        yield (
            f"training.subphases = {training.subphases} leaves elements that 'on-off' never turns "
            f"on; give at least {groups + 1}, or use training.pattern = 'dft'"
        )
    rounded = settings.irs.phase_bits or settings.irs.states or settings.irs.min_amplitude < 1
    # Larger ones take seconds to factorise, which is left to the run and its progress bar.
    quick = training.subphases > groups and training.subphases * groups <= 1 << 20
    quick = quick and settings.irs.kind == "passive"
    if per_element and quick and rounded and not derived.training(settings).separates_groups:
        yield (
            f"training.subphases = {training.subphases} gives patterns that this surface cannot "
            "tell apart; add a sub-phase, or use training.estimator = 'joint'"
        )


def notes(settings: Settings) -> Iterator[str]:
    timing = Timing.of(settings)
    trains = timing.subphases or settings.protocol.name in ("beam-sweep", "tracking")
    if settings.irs.elements and trains and timing.switch > timing.guard:
        yield (
            "irs.switch_time exceeds training.guard, so pilots see the previous pattern "
            "and the BS does not know."
        )
