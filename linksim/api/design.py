"""`linksim.design`: the optimiser alone, on the caller's arrays."""

import warnings
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from linksim import units
from linksim.arrays import Array, all_finite, energy, lazy_rng
from linksim.beamforming.design import Design, solve
from linksim.beamforming.methods import METHODS
from linksim.beamforming.precoder import MAX_MIN
from linksim.beamforming.problem import Options
from linksim.errors import InputError, LinksimWarning, shown
from linksim.phy.surface import Hardware
from linksim.scenario import keys
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.rules.beamforming import check_method, check_precoder, check_weights
from linksim.scenario.values import kinds
from linksim.scenario.values.kinds import Choice, Quantity, read_as
from linksim.timeline.bs.own_functions import precoder_of

_ANY_POWER = Quantity(units.POWER, 1e-150, 1e150)
_ANY_NOISE = Quantity(units.POWER, 1e-150, 1e150, is_noise=True)
_AMPLITUDES = 1e-30, 1e12


def design(
    direct: ArrayLike,
    cascaded: ArrayLike,
    power: float,
    noise: float,
    method: str = "ao",
    *,
    initial: ArrayLike | None = None,
    solver: str = "structured",
    tolerance: float = 1e-4,
    max_iterations: int = 100,
    phase_bits: int = 0,
    min_amplitude: float = 1.0,
    discrete_search: bool = True,
    seed: int = 0,
    objective: str = "max-min",
    weights: ArrayLike | None = None,
    precoder: str | Callable[..., ArrayLike] = "optimal",
) -> Design:
    """Choose the phases and the precoder that maximise the minimum SINR, or the sum rate.

    User k's channel is h_k = direct[k] + cascaded[k] @ reflection, and it receives h_kᴴx + n.

    direct: (K, M). cascaded: (K, M, N); N may be 0. Any physical scale will do.
    power, noise: the BS's budget and each user's noise, in the same unit.
    initial: (N,) unit-modulus start; zero phases unless given. No method ends below a given one.
        Arrays hold no positions, so "com" keeps `initial`.
    seed: for "random" and for the Gaussian randomisation of "ao".
    objective: "max-min", or "sum-rate" for Σ weights[k]·log₂(1 + SINR_k). `weights` is (K,).
    precoder: "optimal", "zf", "rzf", "mrt", or a function of the (K, M) channels at unit power and
        noise. The phases are still those of the optimal one.
    The other arguments mean what the scenario keys of the same names do.
    """
    direct_array, cascaded_array = _array("direct", direct), _array("cascaded", cascaded)
    if direct_array.ndim != 2 or not direct_array.size:
        raise InputError(f"direct has the shape {direct_array.shape}; it must be (K, M)")
    if cascaded_array.ndim != 3 or cascaded_array.shape[:2] != direct_array.shape:
        raise InputError(
            f"cascaded has the shape {cascaded_array.shape}; it must be (K, M, N), "
            f"with (K, M) = {direct_array.shape} as in direct"
        )
    users, antennas, elements = cascaded_array.shape
    given = (
        users, antennas, elements, method, power, noise, solver, tolerance, max_iterations,
        discrete_search, phase_bits, min_amplitude, seed, objective,
        None if weights is None else read_as("weights", weights, kinds.weights), precoder,
    )  # fmt: skip
    try:
        method, power, noise, options, seed = _remembered(*given)
    except TypeError:  # Something cannot be hashed, which the checks will name.
        method, power, noise, options, seed = _checked(_Arguments(*given))
    _check_strength(direct_array, cascaded_array, power, noise)
    if method == "com" and initial is None and elements:
        message = "'com' needs positions, so pass its phases as `initial`; zero phases were used"
        warnings.warn(message, LinksimWarning, stacklevel=2)
    start = np.zeros(elements) if initial is None else _start(initial, elements)
    rng = lazy_rng(partial(np.random.default_rng, seed))
    return solve(
        direct_array, cascaded_array, power, noise, METHODS[method], start, options, rng,
        keep_better_start=initial is not None,
    )  # fmt: skip


class _Arguments(NamedTuple):
    users: int
    antennas: int
    elements: int
    method: object
    power: object
    noise: object
    solver: object
    tolerance: object
    max_iterations: object
    discrete_search: object
    phase_bits: object
    min_amplitude: object
    seed: object
    objective: object
    weights: tuple[float, ...] | None
    precoder: object


def _checked(given: _Arguments) -> tuple[str, float, float, Options, int]:
    def like(key: str) -> Any:
        name = key.rpartition(".")[2]
        return read_as(name, getattr(given, name), keys.KEYS[key].kind)

    power = read_as("power", given.power, _ANY_POWER)
    noise = read_as("noise", given.noise, _ANY_NOISE)
    method = read_as("method", given.method, Choice(tuple(METHODS)))
    objective, precoder = like("beamforming.objective"), like("beamforming.precoder")
    check_weights("weights", given.weights, given.users)
    check_precoder("precoder", precoder, given.users, given.antennas)
    if given.weights and objective == "max-min":
        raise InputError("weights have no place under 'max-min'; give objective='sum-rate'")
    weights = MAX_MIN if objective == "max-min" else np.array(given.weights or [1.0] * given.users)
    options = Options(
        like("beamforming.solver"),
        like("beamforming.tolerance"),
        like("beamforming.max_iterations"),
        like("beamforming.discrete_search"),
        Hardware(like("irs.phase_bits"), like("irs.min_amplitude")),
        weights,
        precoder_of(Plugin("precoder", precoder) if callable(precoder) else precoder, weights),
    )
    check_method("method", method, objective, options.solver, given.users, given.elements)
    return method, power, noise, options, like("seed")


@lru_cache(maxsize=64, typed=True)
def _remembered(*given: Any) -> tuple[str, float, float, Options, int]:
    """Checking takes as long as a small design, and callers loop over channels."""
    return _checked(_Arguments(*given))


def _array(name: str, value: ArrayLike) -> Array:
    try:
        array = np.asarray(value, dtype=complex, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} = {shown(value)} is not an array of numbers") from None
    return array


def _require_finite(**arrays: Array) -> None:
    for name, array in arrays.items():
        if not all_finite(array):
            raise InputError(f"{name} holds NaN or infinity")


def _start(initial: ArrayLike, elements: int) -> Array:
    reflection = _array("initial", initial)
    if reflection.shape != (elements,):
        raise InputError(f"initial has the shape {reflection.shape}; it must be ({elements},)")
    moduli = np.abs(reflection).tolist()
    if moduli and not (1 - 1e-5 <= min(moduli) <= max(moduli) <= 1 + 1e-5 and sum(moduli) > 0):
        _require_finite(initial=reflection)
        raise InputError("initial is not of unit modulus; pass exp(1j * phases)")
    return np.asarray(np.arctan2(reflection.imag, reflection.real))


def _check_strength(direct: Array, cascaded: Array, power: float, noise: float) -> None:
    # Nearly always this settles it, at a fraction of the cost. NaN fails the comparison.
    weakest = min(np.abs(direct[:, 0]).tolist()) * (power / noise) ** 0.5
    strongest = (energy(direct) + energy(cascaded)) * power / noise
    if _AMPLITUDES[0] <= weakest and strongest <= _AMPLITUDES[1] ** 2:
        return
    _require_finite(direct=direct, cascaded=cascaded)
    peaks = np.maximum(np.abs(direct).max(1), np.abs(cascaded).max((1, 2), initial=0)).tolist()
    for user, peak in enumerate(peaks):
        if not peak:
            message = f"user {user} has no channel, so its SINR is 0; the others share the power"
            warnings.warn(message, LinksimWarning, stacklevel=3)
        elif not _AMPLITUDES[0] <= peak * (power / noise) ** 0.5 <= _AMPLITUDES[1]:
            raise InputError(
                f"power = {power:g} and noise = {noise:g} put user {user}'s SNR outside "
                "-600 to +240 dB; check their units, and the scale of direct and cascaded"
            )
