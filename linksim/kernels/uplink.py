"""The dual uplink, in which both objectives' precoders are found. Noise and budget are 1.

With dual powers q and X = diag(√q)·H (a row for each user), E = (I + X̄Xᵀ)⁻¹ holds the users'
mean squared errors e on its diagonal, and SINR = (1 − e)/e. The downlink reaches the same SINRs
with the MMSE beams EᵀX, each scaled by √m, where J·m = q and J = diag(e) − |E|².

J is also the Jacobian of Newton's method on log q, which equalises the SINRs in a few steps. It
solves the paper's fixed point.

A kernel that calls others counts references to each array in its tuples, at every call. So `judge`
itself puts the steps in order, and each step that takes an Uplink calls nothing large.
"""

import math
from typing import NamedTuple

import numpy as np

from linksim.arrays import Array
from linksim.kernels import linear
from linksim.kernels.jit import inner
from linksim.kernels.linear import power

_MAX_STEPS = 60
_MAX_LOG_STEP = 2.0
# Past this the Gram matrix loses digits, and an orthogonalisation takes its place.
_MAX_GRAM_TRACE = 1e6


class Uplink(NamedTuple):
    """`powers` is q; `captured` is 1 − e; `beams` has a row for each user. The rest is room."""

    channels: Array
    powers: Array
    scaled: Array
    gram: Array
    errors: Array
    captured: Array
    beams: Array
    multipliers: Array
    stack: Array
    jacobian: Array
    slope: Array
    step: Array


@inner
def new_uplink(users: int, antennas: int) -> Uplink:
    rows, square = (users, antennas), (users, users)
    return Uplink(
        np.empty(rows, np.complex128), np.empty(users), np.empty(rows, np.complex128),
        np.empty(square, np.complex128), np.empty(square, np.complex128), np.empty(users),
        np.empty(rows, np.complex128), np.empty(users),
        np.empty((users, antennas + users), np.complex128), np.empty(square), np.empty(users),
        np.empty(users),
    )  # fmt: skip


@inner
def _scale(link: Uplink) -> float:
    """Set X, and give its squared norm."""
    trace = 0.0
    for user in range(len(link.scaled)):
        root = math.sqrt(link.powers[user])
        for antenna in range(link.scaled.shape[1]):
            link.scaled[user, antenna] = root * link.channels[user, antenna]
            trace += power(link.scaled[user, antenna])
    return trace


@inner
def _add_identity(gram: Array, out: Array) -> None:
    """out = I + gramᵀ."""
    for user in range(len(gram)):
        for other in range(len(gram)):
            out[user, other] = gram[other, user]
        out[user, user] += 1


@inner
def _capture(link: Uplink) -> None:
    """1 − e, from E and the Gram matrix's transpose."""
    gram, errors, users = link.gram, link.errors, len(link.gram)
    for user in range(users):
        captured = 1 - errors[user, user].real
        if captured < 1e-3:  # The subtraction has lost digits.
            captured = 0.0
            for other in range(users):
                captured += (gram[user, other] * errors[user, other]).real
        link.captured[user] = captured


@inner
def _receive_carefully(link: Uplink) -> None:
    """With [Xᵀ; I] = [Q₁; Q₂]·R, E is Q₂Q₂ᴴ and the beams are Q₁Q₂ᴴ. `stack` holds Qᵀ."""
    stack, users, antennas = link.stack, len(link.scaled), link.scaled.shape[1]
    for user in range(users):
        used = antennas + user + 1
        for place in range(antennas + users):
            stack[user, place] = link.scaled[user, place] if place < antennas else 0
        stack[user, used - 1] = 1
        for turn in range(2 * user):  # Gram and Schmidt's method is exact when run twice.
            other, overlap = turn % user, 0j
            for place in range(used):
                overlap += stack[other, place].conjugate() * stack[user, place]
            for place in range(used):
                stack[user, place] -= overlap * stack[other, place]
        norm = 0.0
        for place in range(used):
            norm += power(stack[user, place])
        for place in range(used):
            stack[user, place] *= 1 / math.sqrt(norm)
    for user in range(users):
        captured = 0.0
        for place in range(antennas + users):
            total = 0j
            for other in range(user, users):
                total += stack[other, place] * stack[other, antennas + user].conjugate()
            if place < antennas:
                link.beams[user, place] = total
                captured += (link.scaled[user, place].conjugate() * total).real
            else:
                link.errors[place - antennas, user] = total
        error = link.errors[user, user].real
        link.captured[user] = 1 - error if error < 0.999 else captured


@inner
def mix(errors: Array, rows: Array, out: Array) -> None:
    """out = Eᵀ·rows."""
    users, antennas = rows.shape
    if users * rows.size > linear.SMALL_PRODUCT:
        np.dot(errors.T, rows, out)
        return
    for user in range(users):
        for antenna in range(antennas):
            total = 0j
            for other in range(users):
                total += errors[other, user] * rows[other, antenna]
            out[user, antenna] = total


@inner
def fill_jacobian(link: Uplink, careful: bool) -> None:
    """J, and its diagonal as `slope`."""
    jacobian, slope, powers = link.jacobian, link.slope, link.powers
    users, least = len(powers), math.inf
    for user in range(users):
        slope[user] = link.errors[user, user].real * link.captured[user] if powers[user] else 1
        least = min(least, slope[user])
    for user in range(users):
        for other in range(user):
            jacobian[user, other] = -power(link.errors[user, other])
        jacobian[user, user] = slope[user] * (1 + 1e-13 * careful)
        # Without noise only power ratios matter and J is singular. The budget's own direction can
        # be added at no cost, since it only rescales m, and steps keep the budget.
        for other in range(user + 1 if careful else 0):
            jacobian[user, other] += least * powers[user] * powers[other]


@inner
def find_multipliers(jacobian: Array, powers: Array, slope: Array, multipliers: Array) -> bool:
    """Solve J·m = q, and leave J's factor. False if it had none, and m is only a guess."""
    definite = linear.factorise(jacobian)
    for user in range(len(powers)):
        multipliers[user] = powers[user] if definite else powers[user] / slope[user]
    if definite:
        linear.solve_real(jacobian, multipliers)
    return definite


@inner
def _normalise(powers: Array) -> None:
    total = 0.0
    for user in range(len(powers)):
        total += powers[user]
    for user in range(len(powers)):
        powers[user] /= total


@inner
def guess_powers(link: Uplink) -> bool:
    """Those that make all users equally strong. False if one has no channel."""
    for user in range(len(link.powers)):
        strength = 0.0
        for antenna in range(link.channels.shape[1]):
            strength += power(link.channels[user, antenna])
        if not strength > 1e-300:
            return False
        link.powers[user] = 1 / strength
    _normalise(link.powers)
    return True


@inner
def judge(
    link: Uplink, weights: Array, shares: Array, tolerance: float, to_beat: float
) -> tuple[float, bool]:
    """The objective's log, and whether it had to be careful, which sets `beams` too.

    With `weights`, that is the weighted rate at these powers. With none, it is the best equal
    SINR, sought from the last powers on; or with `shares`, the most nats for each share.
    It stops when the log SINRs are within `tolerance`. The value's error is its square, so
    it also stops once it plainly falls short of `to_beat`.
    `multipliers` end up as the weight of each user's error in the value's gradient.
    """
    powers, step, slope = link.powers, link.step, link.slope
    users, last_spread, level, weight, careful = len(powers), math.inf, 0.0, 1.0, False
    for _ in range(_MAX_STEPS):
        careful = not _scale(link) < _MAX_GRAM_TRACE
        if careful:
            _receive_carefully(link)
        else:
            linear.gram_of(link.scaled, link.gram)
            _add_identity(link.gram, link.errors)
            linear.invert(link.errors)
            _capture(link)
        if len(weights):
            return _weigh(link, weights), careful
        for user in range(users):
            if not link.captured[user] > 0:
                return -math.inf, careful
            step[user] = math.log(link.captured[user] / link.errors[user, user].real)
        fill_jacobian(link, careful)
        definite = find_multipliers(link.jacobian, powers, slope, link.multipliers)
        level = weight = spread = longest = 0.0
        for user in range(len(shares)):  # Balance log(rate/share) in place of the log SINR.
            rate = math.log1p(link.captured[user] / link.errors[user, user].real)
            step[user], slope[user] = (
                math.log(rate / shares[user]),
                link.errors[user, user].real * rate,
            )
        for user in range(users):
            weight += link.multipliers[user] * slope[user]
            level += link.multipliers[user] * slope[user] * step[user]
        level /= weight
        for user in range(users):
            step[user] = level - step[user]
            spread = max(spread, abs(step[user]))
        # Where Newton's step did not help, the fixed point's step always does.
        if definite and spread < last_spread:
            for user in range(users):
                step[user] *= slope[user]
            linear.solve_real(link.jacobian, step)
            for user in range(users):
                longest = max(longest, abs(step[user]))
        last_spread = min(spread, last_spread)
        for user in range(users):
            slope[user] = math.sqrt(powers[user])  # For the gradient, which needs these powers.
            powers[user] *= math.exp(step[user] * (_MAX_LOG_STEP / max(longest, _MAX_LOG_STEP)))
        _normalise(powers)
        if spread < tolerance or level + 2 * spread * spread < to_beat:
            break
    for user in range(users):
        link.multipliers[user] /= weight
    return level, careful


@inner
def user_rate(link: Uplink, user: int) -> float:
    """In nats."""
    return math.log1p(max(link.captured[user], 0.0) / link.errors[user, user].real)


@inner
def _weigh(link: Uplink, weights: Array) -> float:
    """The log of the weighted rate. It sets what its gradient needs."""
    total = 0.0
    for user in range(len(weights)):
        total += weights[user] * user_rate(link, user)
    for user in range(len(weights)):
        link.multipliers[user] = weights[user] / link.errors[user, user].real / total
        link.slope[user] = math.sqrt(link.powers[user])
    return float(np.log(total))
