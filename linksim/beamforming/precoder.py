"""Linear precoders, (M, K), for channels (K, M), with unit noise and a unit power budget.

On a wide band, each subband has its own.
"""

from collections.abc import Callable, Iterator

import numpy as np

from linksim.arrays import Array, adjoint, squared
from linksim.kernels.loading import kernels
from linksim.phy.subbands import each_subband, stacked

# In place of the users' weights, this asks for max-min SINR.
MAX_MIN = np.zeros(0)
# Under max-min, `shares` ask for rates in proportion to them. This asks for equal ones.
EQUAL = np.zeros(0)
_ACCURACY = 1e-9
_MAX_ITERATIONS = 300
_NO_LAW = np.ones(3)
_LEAST_AMPLITUDE = 0.02
_SINGULAR = 1e-12

Precoder = Callable[[Array], Array]


def sinr_of(gains: Array) -> Array:
    """Each user's SINR at unit noise, from gains[..., k, i], stream i's gain at user k."""
    users = gains.shape[-1]
    stack = np.ascontiguousarray(gains, dtype=complex).reshape(-1, users, users)
    sinr = np.empty((len(stack), users))
    kernels().find_sinr(stack, sinr)
    return sinr.reshape(gains.shape[:-1])


def optimal_precoder(
    channels: Array,
    weights: Array = MAX_MIN,
    amplitudes: Array | None = None,
    shares: Array = EQUAL,
) -> tuple[Array, Array, Array]:
    """The precoder, its SINRs and its dual powers: for max-min, or for the rate with `weights`.

    The weighted rate has local optima; `amplitudes` are those of a further start in the dual
    uplink. A user with no channel gets nothing. Each user's own gain hᴴw is real and positive.
    """

    def of_subband(own: Array, start: Array | None = None) -> tuple[Array, Array, Array]:
        return _optimal(np.ascontiguousarray(own, dtype=complex), weights, start, shares)

    starts = () if amplitudes is None else (amplitudes,)
    precoder, sinr, powers = each_subband(of_subband, channels, *starts)
    return precoder, sinr, powers


def _optimal(
    channels: Array, weights: Array, amplitudes: Array | None, shares: Array
) -> tuple[Array, Array, Array]:
    users, antennas = channels.shape
    precoder, sinr, powers = np.empty((antennas, users), complex), np.empty(users), np.empty(users)
    if not len(weights) and kernels().precode(channels, weights, shares, powers, precoder, sinr):
        return precoder, sinr, powers
    wanted = squared(channels).sum(1) > 1e-299
    if len(weights):
        wanted &= weights > 0
    if wanted.all():
        powers = _powers(channels, weights, amplitudes)
        kernels().precode(channels, weights, EQUAL, powers, precoder, sinr)
        return precoder, sinr, powers
    precoder[:], sinr[:], powers[:] = 0 if wanted.any() else precoder.size**-0.5, 0, 0
    if wanted.any():
        start = None if amplitudes is None else amplitudes[wanted]
        found = _optimal(channels[wanted], among(weights, wanted), start, among(shares, wanted))
        precoder[:, wanted], sinr[wanted], powers[wanted] = found
    else:
        sinr = sinr_of(channels.conj() @ precoder)
    return precoder, sinr, powers


def among(values: Array, users: Array) -> Array:
    """These users' weights or shares, where there are any."""
    return values[users] if len(values) else values


def first_amplitudes(channels: Array, weights: Array) -> Iterator[Array]:
    """Starts in the dual uplink, for a search that also moves the phases.

    With more users than antennas, strong channels need the users chosen first, and weak ones not.
    """
    yield _nearly_equal(channels, weights)
    if channels.shape[-2] > channels.shape[-1] and channels.any():
        yield each_subband(lambda own: (_reviving(_powers(own, weights, None) ** 0.5),), channels)[
            0
        ]


def _nearly_equal(channels: Array, weights: Array) -> Array:
    """Equal amplitudes give RZF's beams. The tilt parts users who would otherwise tie."""
    order = np.argsort(weights * squared(channels).sum(-1), kind="stable").argsort()
    amplitudes: Array = (1 + 0.2 * order / len(weights)) * (weights > 0) / len(weights) ** 0.5
    return amplitudes


def _reviving(amplitudes: Array) -> Array:
    """So that a user who was switched off can come back."""
    return np.asarray(np.abs(amplitudes) + _LEAST_AMPLITUDE * np.abs(amplitudes).max())


def _greedy_order(channels: Array, weights: Array) -> list[int]:
    """Up to M users, each the best in what the earlier ones leave free."""
    free, chosen = channels.copy(), list[int]()
    for _ in range(min(channels.shape)):
        strength = squared(free).sum(1)
        worth = weights * np.log1p(strength / min(channels.shape))
        worth[chosen] = -1
        chosen.append(best := int(worth.argmax()))
        free -= np.outer(free @ free[best].conj(), free[best]) / (1 + strength[best])
    return chosen


def _powers(channels: Array, weights: Array, amplitudes: Array | None) -> Array:
    """The dual powers with the best weighted rate. Each set of users served is a local optimum."""
    users, order = len(weights), _greedy_order(channels, weights)
    starts = [_nearly_equal(channels, weights)]
    for served in (order, order[:-1]):
        if 0 < len(served) < users:
            starts.append(np.zeros(users))
            starts[-1][served] = weights[served] ** 0.5
    if amplitudes is not None:
        starts.append(amplitudes.copy())

    def climb(point: Array) -> float:
        return climb_powers(channels, weights, point, _ACCURACY)

    values = [climb(start) for start in starts]
    best = starts[int(np.nanargmax([*values, -np.inf]) % len(starts))]
    if climb(revived := _reviving(best)) > max(values):
        best = revived
    return np.asarray(best**2 / (best @ best))


def climb_powers(channels: Array, weights: Array, amplitudes: Array, accuracy: float) -> float:
    """Move the dual `amplitudes` to a local optimum, and give the log of its weighted rate."""
    return _ascend(channels, weights, EQUAL, amplitudes, accuracy, _MAX_ITERATIONS)[0]


def appraise(
    channels: Array, weights: Array, shares: Array, amplitudes: Array
) -> tuple[float, Array, Array]:
    """The objective's log, with its derivatives by the channels and by the dual `amplitudes`.

    Those of all subbands stand in one row.
    """
    return _ascend(channels, weights, shares, amplitudes, _ACCURACY, 1)


def _ascend(
    channels: Array, weights: Array, shares: Array, amplitudes: Array, accuracy: float, values: int
) -> tuple[float, Array, Array]:
    """With no surface, and for at most this many `values`, of which the start's is the first."""
    channels = stacked(channels, 2)
    problem = channels, np.empty((*channels.shape, 0), complex), weights, shares, _NO_LAW, 1
    gradient, history = np.zeros(len(amplitudes)), np.empty(values)
    sensitivity = np.zeros(channels.shape, complex)
    last = kernels("ascent").ascend(
        *problem, accuracy, 0, amplitudes, gradient, history, sensitivity
    )
    return float(history[last]), sensitivity, gradient


def _inverting(regularisation: float) -> Precoder:
    """Aᴴ(AAᴴ + regularisation·K·I)⁻¹ with A = conj(channels); the pseudo-inverse at 0."""

    def precoder(channels: Array) -> Array:
        # ZF's directions do not depend on a user's strength, and its rank then shows best.
        rows = channels.conj() if regularisation else _unit(channels.conj(), axis=-1)
        left, values, right = np.linalg.svd(rows, full_matrices=False)
        kept = values > _SINGULAR * values.max(-1, keepdims=True) * (not regularisation)
        gains = values * kept / np.where(kept, values**2 + regularisation * rows.shape[-2], 1)
        beams = (adjoint(right) * gains[..., None, :]) @ adjoint(left)
        return _equal_powers(beams * channels.any(-1, keepdims=True).mT)

    return precoder


def _unit(matrix: Array, axis: int) -> Array:
    norms = np.linalg.norm(matrix, axis=axis, keepdims=True)
    unit: Array = matrix / np.where(norms > 0, norms, 1)
    return unit


def beam_powers(precoder: Array) -> Array:
    """(..., M, K) gives (..., K)."""
    return np.asarray(np.ones(precoder.shape[-2]) @ squared(precoder))


def _equal_powers(beams: Array) -> Array:
    powers = beam_powers(beams)[..., None, :]
    served = powers > 0
    shared: Array = beams * (1 / np.sqrt(powers * served.sum(-1, keepdims=True) + ~served))
    return shared


PRECODERS: dict[str, Precoder | None] = {
    "optimal": None,
    "zf": _inverting(0),
    "rzf": _inverting(1),
    "mrt": lambda channels: _equal_powers(channels.mT),
}
