"""Rules for the optimiser, its objective and the precoder."""

from collections.abc import Iterator

from linksim.beamforming.methods import METHODS
from linksim.errors import InputError
from linksim.scenario import derived
from linksim.scenario.derived import MAX_AO_USERS, Timing
from linksim.scenario.protocols import needs_of
from linksim.scenario.schema import Settings
from linksim.scenario.values.mistakes import Mistakes

MAX_AO_PHASES = {"structured": 256, "cvxpy": 100}


def mistakes(settings: Settings) -> Iterator[str]:
    given, users, found = settings.beamforming, settings.users.count, Mistakes()
    with found.noted():
        if needs_of(settings.protocol.name).optimiser:
            check_scenario_method(settings)
    with found.noted():
        if not derived.is_scheduled(settings):
            check_precoder("beamforming.precoder", given.precoder, users, settings.bs.antennas)
    with found.noted():
        check_weights("users.weights", settings.users.weights, users)
    yield from found.messages
    if given.robust:
        yield from _check_robust(settings)


def check_scenario_method(settings: Settings) -> None:
    given, sizes = settings.beamforming, (settings.users.count, derived.groups(settings))
    if settings.frame.subbands and settings.irs.elements:
        check_wide_method("beamforming.method", given.method)
    if isinstance(given.method, str):
        check_method("beamforming.method", given.method, given.objective, given.solver, *sizes)


def check_wide_method(name: str, method: object) -> None:
    if method in ("ao", "align"):
        raise InputError(f"{name} = '{method}' designs for one flat band; use 'gradient'")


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


def notes(settings: Settings) -> Iterator[str]:
    timing, beamforming = Timing.of(settings), settings.beamforming
    searched = isinstance(beamforming.method, str) and METHODS[beamforming.method].searched
    searched = searched and not derived.swept_beams(settings)
    discrete = settings.irs.phase_bits or settings.irs.states
    if searched and beamforming.discrete_search and discrete and timing.iteration:
        yield (
            "bs.iteration_time does not count the search over discrete phase shifts; add its time "
            "to bs.processing_time, or set beamforming.discrete_search = false."
        )
    if settings.users.weights and settings.beamforming.objective == "max-min":
        yield (
            "Under 'max-min', users.weights do not affect the design; they only enter "
            "weighted_rate."
        )
    summed = settings.beamforming.objective == "sum-rate" and settings.users.count > 1
    if summed and settings.irs.elements and settings.beamforming.precoder != "optimal":
        yield (
            "The phase shifts are designed for the optimal precoder, which under 'sum-rate' may "
            "neglect users whom beamforming.precoder still serves. With that precoder, 'max-min' "
            "may give a higher sum rate."
        )
