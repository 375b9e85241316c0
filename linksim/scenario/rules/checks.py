"""Keys that cannot go together. All of it runs before any work."""

import math
from collections.abc import Iterator

from linksim.beamforming.methods import METHODS
from linksim.errors import InputError
from linksim.phy.estimator_table import kind_of
from linksim.phy.tracker import TRACKED_BLOCKS
from linksim.phy.training import standard_training
from linksim.scenario import derived
from linksim.scenario.derived import Timing, measured_delays
from linksim.scenario.own_channels import check_own_channels
from linksim.scenario.protocols import needs_of
from linksim.scenario.rules.link import check_link
from linksim.scenario.rules.site import check_site
from linksim.scenario.rules.sizes import MAX_ENTRIES, check_sizes
from linksim.scenario.schema import Settings
from linksim.scenario.values.mistakes import Mistakes
from linksim.scenario.values.options import MAX_OPTIONS
from linksim.units import duration_text

MAX_SYMBOLS = 10**7
MAX_AO_PHASES = {"structured": 256, "cvxpy": 100}
MAX_AO_USERS = 32


def check(settings: Settings) -> None:
    """Each rule gives its mistakes, or raises the one after which it cannot go on."""
    mistakes = Mistakes()
    for rule in (
        check_own_channels, check_site, _check_channels, check_sizes, _check_frame,
        _check_beamforming, _check_training, _check_tracking, check_link, _check_counts,
        _check_delays,
    ):  # fmt: skip
        with mistakes.noted():
            for message in rule(settings):
                mistakes.add([message])
    mistakes.raise_any()


def _check_beamforming(settings: Settings) -> Iterator[str]:
    given, users, mistakes = settings.beamforming, settings.users.count, Mistakes()
    with mistakes.noted():
        if needs_of(settings.protocol.name).optimiser:
            check_scenario_method(settings)
    with mistakes.noted():
        check_precoder("beamforming.precoder", given.precoder, users, settings.bs.antennas)
    with mistakes.noted():
        check_weights("users.weights", settings.users.weights, users)
    yield from mistakes.messages
    if given.robust:
        yield from _check_robust(settings)


def _check_counts(settings: Settings) -> Iterator[str]:
    if settings.warmup_blocks >= settings.blocks:
        yield (
            f"warmup_blocks = {settings.warmup_blocks} leaves none of blocks = {settings.blocks} "
            "to measure; blocks counts the warm-up too"
        )
    if len(settings.protocol.options) > MAX_OPTIONS:
        yield f"protocol.options holds at most {MAX_OPTIONS} options; group some in lists"


def _check_delays(settings: Settings) -> Iterator[str]:
    backhaul = settings.backhaul
    if backhaul.delays is not None and backhaul.jitter:
        yield (
            f"backhaul.jitter = {duration_text(backhaul.jitter)} and backhaul.delays both give "
            "the varying delay; keep one"
        )
    measured = measured_delays(backhaul)
    if measured and measured.counts is not None and backhaul.delays_order == "recorded":
        yield (
            "backhaul.delays_order = 'recorded' needs a row for each packet, and "
            "backhaul.delays_counts makes the file a histogram; leave one out"
        )


def check_scenario_method(settings: Settings) -> None:
    given, sizes = settings.beamforming, (settings.users.count, derived.groups(settings))
    if isinstance(given.method, str):
        check_method("beamforming.method", given.method, given.objective, given.solver, *sizes)


def check_precoder(name: str, precoder: object, users: int, antennas: int) -> None:
    if precoder == "zf" and users > antennas:
        raise InputError(
            f"{name} = 'zf' cannot null {users} users with {antennas} antennas; use 'rzf', or "
            "give no more users than antennas"
        )


def check_weights(name: str, weights: tuple[float, ...] | None, users: int) -> None:
    if weights is not None and len(weights) != users:
        raise InputError(f"{name} has {len(weights)} weights for {users} users; give one for each")


def check_method(
    name: str, method: str, objective: str, solver: str, users: int, phases: int
) -> None:
    if METHODS[method].max_min_only and objective == "sum-rate" and users > 1 and phases:
        raise InputError(
            f"{name} = {method!r} relaxes the max-min problem, and cannot serve the objective "
            "'sum-rate'; use 'gradient'"
        )
    if METHODS[method].single_user and users > 1:
        raise InputError(
            f"{name} = {method!r} serves one user, not {users}; use 'ao' or 'gradient'"
        )
    if method == "ao" and phases and (phases > MAX_AO_PHASES[solver] or users > MAX_AO_USERS):
        raise InputError(
            f"{name} = 'ao' with the {solver} solver takes at most {MAX_AO_PHASES[solver]} phases "
            f"and {MAX_AO_USERS} users, not {phases} and {users}; use 'gradient'"
        )


def _check_frame(settings: Settings) -> Iterator[str]:
    timing = Timing.of(settings)
    block = f"frame.coherence_time = {duration_text(settings.frame.coherence_time)}"
    if not 1 <= timing.symbols <= MAX_SYMBOLS:
        yield (
            f"{block} holds {timing.symbols:,} symbols of frame.symbol_time = "
            f"{duration_text(settings.frame.symbol_time)}; make it hold 1 to {MAX_SYMBOLS:,}"
        )
    elif timing.training > timing.block and needs_of(settings.protocol.name).standard_training:
        yield (
            f"training takes {duration_text(timing.training / 1e9)} (training.subphases = "
            f"{timing.subphases}, each {duration_text(timing.subphase / 1e9)}), longer than "
            f"{block}; lengthen the block, or shorten training with irs.group_size or the "
            "'joint' estimator"
        )
    elif (sweep := derived.swept_beams(settings) * timing.subphase) > timing.block:
        yield (
            f"protocol.beams = {settings.protocol.beams} takes {duration_text(sweep / 1e9)} to "
            f"sweep, longer than {block}; lengthen the block, or give fewer beams"
        )


def _check_training(settings: Settings) -> Iterator[str]:
    training, users, groups = settings.training, settings.users.count, derived.groups(settings)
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
    hardware = derived.hardware(settings)
    # Larger ones take seconds to factorise, which is left to the run and its progress bar.
    quick = training.subphases > groups and training.subphases * groups <= 1 << 20
    if per_element and quick and (hardware.phase_bits or hardware.min_amplitude < 1):
        patterns = standard_training(training.pattern, training.subphases, groups, hardware)
        if not patterns.separates_groups:
            yield (
                f"training.subphases = {training.subphases} gives patterns that this surface "
                "cannot tell apart; add a sub-phase, or use training.estimator = 'joint'"
            )


def _check_tracking(settings: Settings) -> Iterator[str]:
    if settings.protocol.name != "tracking":
        return
    if not settings.channel.doppler and settings.users.speed is None:
        yield (
            "protocol.name = 'tracking' needs channel.doppler above 0, or users.speed: otherwise "
            "each block's fading is new, or comes from a file, and there is nothing to follow"
        )
    timing, subphases = Timing.of(settings), settings.training.subphases
    if subphases * timing.subphase > timing.block:
        yield (
            f"training.subphases = {subphases}, each {duration_text(timing.subphase / 1e9)}, do "
            f"not fit in frame.coherence_time = {duration_text(timing.block / 1e9)}; give fewer"
        )
    users, unknowns = settings.users.count, settings.bs.antennas + derived.elements(settings)
    if unknowns > (most := math.isqrt(MAX_ENTRIES // users) // TRACKED_BLOCKS):
        yield (
            f"with {users} users, 'tracking' follows at most {most} antennas and elements "
            f"together, not {unknowns}; give fewer"
        )


def _check_robust(settings: Settings) -> Iterator[str]:
    if (precoder := settings.beamforming.precoder) != "optimal":
        yield (
            f"beamforming.robust designs its own precoder, so it cannot go with "
            f"beamforming.precoder = {precoder}; leave one out"
        )
    estimator = settings.training.estimator
    if not isinstance(estimator, str) and needs_of(settings.protocol.name).standard_training:
        yield (
            f"beamforming.robust needs an error covariance, and training.estimator = {estimator} "
            "gives none; in a protocol of your own, an Estimate can carry one as `error`"
        )


def _check_channels(settings: Settings) -> Iterator[str]:
    irs, channel = settings.irs, settings.channel
    columns, left_over = divmod(irs.elements, irs.rows)
    if left_over:
        yield (
            f"irs.rows = {irs.rows} does not divide irs.elements = {irs.elements}; give full rows"
        )
    if irs.group_size > irs.elements > 0:
        yield (
            f"irs.group_size = {irs.group_size} exceeds the surface; give at most {irs.elements}"
        )
    elif irs.rows > 1 and not left_over and columns % irs.group_size and irs.group_size % columns:
        yield (
            f"irs.group_size = {irs.group_size} would join elements at opposite edges; "
            f"give a divisor or a multiple of the row length, {columns}"
        )
    if irs.rows > 1 and channel.irs_user.correlation not in (0, "sinc"):
        yield (
            f"channel.irs_user.correlation = {channel.irs_user.correlation} describes a line of "
            f"elements, but irs.rows = {irs.rows}; use 'sinc'"
        )
