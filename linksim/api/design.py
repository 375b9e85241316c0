"""`linksim.design`: the optimiser alone, on the caller's arrays."""

import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from linksim import units
from linksim.api.design_surface import cascaded_of, described
from linksim.arrays import Array, all_finite, energy, lazy_rng
from linksim.beamforming.design import Design
from linksim.beamforming.methods import METHODS
from linksim.beamforming.precoder import MAX_MIN
from linksim.beamforming.problem import Options
from linksim.errors import InputError, LinksimWarning, shown
from linksim.phy.subbands import stacked
from linksim.scenario import keys
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.rules.beamforming import (
    check_method,
    check_precoder,
    check_weights,
    check_wide_method,
)
from linksim.scenario.rules.surface import method_mistakes
from linksim.scenario.schema import Irs
from linksim.scenario.surfaces import surface_of
from linksim.scenario.values import kinds
from linksim.scenario.values.kinds import Choice, Quantity, read_as
from linksim.surfaces.base import TOLERANCE, Impossible, Task
from linksim.timeline.bs.own_functions import precoder_of

_ANY_POWER = Quantity(units.POWER, 1e-150, 1e150)
_ANY_NOISE = Quantity(units.POWER, 1e-150, 1e150, is_noise=True)
_AMPLITUDES = 1e-30, 1e12


def design(
    direct: ArrayLike,
    cascaded: ArrayLike | tuple[ArrayLike, ArrayLike],
    power: float,
    noise: float,
    method: str | None = None,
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
    irs: Mapping[str, object] | None = None,
) -> Design:
    """Choose the RIS phase shifts and the precoder that maximise the minimum SINR or the sum rate.

    This is joint active and passive beamforming, on channels that you give as arrays.

    User k's effective channel is h_k = direct[k] + cascaded[k] @ reflection. It receives h_kᴴx + n.

    direct: (K, M). cascaded: (K, M, N); N may be 0. Any physical scale will do. It may
        also be the pair (bs_irs, irs_user), (M, N) and (K, N), as some kinds of surface need.
        With a first axis F on each array, one reflection is designed for those subbands, and a
        precoder for each.
    power, noise: the BS's power budget and each user's noise power, in the same unit.
    method: unless given, "ao" (alternating optimisation) for a passive RIS on a flat band, and
        otherwise "gradient" (gradient ascent).
    initial: a reflection to start from; zero phase shifts unless given. No method returns a worse
        one than you give. Arrays hold no positions, so "com" keeps `initial`.
    seed: for "random" and for the Gaussian randomisation of "ao".
    objective: "max-min", or "sum-rate" for Σ weights[k]·log₂(1 + SINR_k). `weights` is (K,).
    precoder: "optimal", "zf", "rzf", "mrt", or a function of the (K, M) channels at unit power and
        noise. The phase shifts are still designed for the optimal precoder.
    irs: keys of a scenario's [irs], such as {"kind": "beyond-diagonal", "connected": 4}. A STAR
        surface also needs "behind", a true or false for each user.
    The other arguments mean what the scenario keys of the same names do.
    """
    direct_array = _array("direct", direct)
    if direct_array.ndim not in (2, 3) or not direct_array.size:
        raise InputError(
            f"direct has the shape {direct_array.shape}; it must be (K, M), or (F, K, M)"
        )
    (users, antennas), links = direct_array.shape[-2:], _links(cascaded, direct_array.shape, irs)
    elements, wide = links[0].shape[-1], direct_array.ndim == 3
    if method is None:
        kind = irs.get("kind", "passive") if isinstance(irs, Mapping) else "passive"
        method = "ao" if str(kind).lower() == "passive" and not wide else "gradient"
    given = (
        users, antennas, elements, method, power, noise, solver, tolerance, max_iterations,
        discrete_search, phase_bits, min_amplitude, seed, objective,
        None if weights is None else read_as("weights", weights, kinds.weights), precoder,
    )  # fmt: skip
    try:
        method, power, noise, options, seed, keyed = _remembered(*given)
    except TypeError:  # Something cannot be hashed, which the checks will name.
        method, power, noise, options, seed, keyed = _checked(_Arguments(*given))
    if wide and elements:
        check_wide_method("method", method)
    cascaded_array, bs_irs, surface = links[0], None, surface_of(keyed)
    if irs is not None or len(links) == 2:
        keyed, behind = described(keyed, {} if irs is None else irs)
        if mistake := next(method_mistakes("method", method, keyed), None):
            raise InputError(mistake)
        (cascaded_array, bs_irs), surface = cascaded_of(keyed, behind, links), surface_of(keyed)
        options = evolve(options, hardware=surface.response)
    _check_strength(direct_array, cascaded_array, power, noise)
    if method == "com" and initial is None and elements:
        message = (
            "'com' needs positions, so pass its phase shifts as `initial`; zero phases were used"
        )
        warnings.warn(message, LinksimWarning, stacklevel=2)
    start = None if initial is None else _start(initial, surface.size, irs is None)
    rng = lazy_rng(partial(np.random.default_rng, seed))
    task = Task(
        direct_array, cascaded_array, power, noise, METHODS[method], np.zeros(elements), start,
        options, rng, lambda: np.asarray(bs_irs), keep_better_start=initial is not None,
    )  # fmt: skip
    try:
        return surface.design(task)
    except Impossible as cause:
        raise InputError(f"initial {cause}") from None


def _links(cascaded: Any, shape: tuple[int, ...], irs: object) -> tuple[Array, ...]:
    """The cascaded channel alone, or H_1 and h_2."""
    band = "F, " * (len(shape) - 2)
    if isinstance(cascaded, tuple) and len(cascaded) == 2:
        bs_irs, irs_user = _array("bs_irs", cascaded[0]), _array("irs_user", cascaded[1])
        # Without `irs`, two alike matrices are those of two users.
        if irs is not None or bs_irs.shape != irs_user.shape or shape[:-1] != (2,):
            size = bs_irs.shape[-1:]
            if (bs_irs.shape, irs_user.shape) != (
                (*shape[:-2], shape[-1], *size),
                shape[:-1] + size,
            ):
                raise InputError(
                    f"bs_irs and irs_user have the shapes {bs_irs.shape} and {irs_user.shape}; "
                    f"they must be ({band}M, N) and ({band}K, N), with ({band}K, M) = {shape} as "
                    "in direct"
                )
            return bs_irs, irs_user
    array = _array("cascaded", cascaded)
    if array.shape[:-1] != shape:
        raise InputError(
            f"cascaded has the shape {array.shape}; it must be ({band}K, M, N), "
            f"with ({band}K, M) = {shape} as in direct"
        )
    return (array,)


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


def _checked(given: _Arguments) -> tuple[str, float, float, Options, int, Irs]:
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
        raise InputError("weights are not used under 'max-min'; give objective='sum-rate'")
    weights = MAX_MIN if objective == "max-min" else np.array(given.weights or [1.0] * given.users)
    irs = Irs(
        elements=given.elements,
        phase_bits=like("irs.phase_bits"),
        min_amplitude=like("irs.min_amplitude"),
    )
    options = Options(
        like("beamforming.solver"),
        like("beamforming.tolerance"),
        like("beamforming.max_iterations"),
        like("beamforming.discrete_search"),
        surface_of(irs).response,
        weights,
        precoder_of(Plugin("precoder", precoder) if callable(precoder) else precoder, weights),
    )
    check_method("method", method, objective, options.solver, given.users, given.elements)
    return method, power, noise, options, like("seed"), irs


@lru_cache(maxsize=64, typed=True)
def _remembered(*given: Any) -> tuple[str, float, float, Options, int, Irs]:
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


def _start(initial: ArrayLike, size: int, phases_only: bool) -> Array:
    reflection = _array("initial", initial)
    if reflection.shape != (size,):
        raise InputError(f"initial has the shape {reflection.shape}; it must be ({size},)")
    moduli = np.abs(reflection).tolist()
    if not sum(moduli) < np.inf:
        _require_finite(initial=reflection)
    if phases_only and moduli and not 1 - TOLERANCE <= min(moduli) <= max(moduli) <= 1 + TOLERANCE:
        raise InputError("initial is not of unit modulus; pass exp(1j * phases)")
    return reflection


def _check_strength(direct: Array, cascaded: Array, power: float, noise: float) -> None:
    # Nearly always this settles it, at a fraction of the cost. NaN fails the comparison.
    weakest = min(map(abs, direct[..., 0].ravel().tolist())) * (power / noise) ** 0.5
    strongest = (energy(direct) + energy(cascaded)) * power / noise
    if _AMPLITUDES[0] <= weakest and strongest <= _AMPLITUDES[1] ** 2:
        return
    _require_finite(direct=direct, cascaded=cascaded)
    peaks = np.maximum(np.abs(direct).max(-1), np.abs(cascaded).max((-2, -1), initial=0))
    for user, peak in enumerate(stacked(peaks, 1).max(0).tolist()):
        if not peak:
            message = f"user {user} has no channel, so its SINR is 0; the others share the power"
            warnings.warn(message, LinksimWarning, stacklevel=3)
        elif not _AMPLITUDES[0] <= peak * (power / noise) ** 0.5 <= _AMPLITUDES[1]:
            raise InputError(
                f"power = {power:g} and noise = {noise:g} put user {user}'s SNR outside "
                "-600 to +240 dB; check their units, and the scale of direct and cascaded"
            )
