"""L-BFGS on the log of the objective, over the phases and, for the sum rate, the dual powers.

It climbs F flat problems that share a reflection. A point holds the angles, and then under weights
an amplitude a for each subband and user: q = a²/‖a‖². So a user who is switched off is an ordinary
stationary point.

An element has one angle for each entry of the reflection, or with `angles_each` above 1 it is a
STAR element: see kernels.surface.split.
"""

import math
from typing import NamedTuple

import numpy as np

from linksim.arrays import Array
from linksim.kernels import band, linear, surface, uplink
from linksim.kernels.jit import inlined, inner
from linksim.kernels.linear import dot
from linksim.kernels.uplink import Uplink

_MEMORY = 8
_MAX_HALVINGS = 12
_SUFFICIENT_GAIN = 1e-4
_MAX_TURN_RAD = 2.0
_FLAT = 1e-6


class _Landscape(NamedTuple):
    """`cascaded` is (F·K·M, G). `pull` is the value's derivative by each reflection.

    The rest has a row for each subband, and is of its own value: its derivatives by the channels
    and by the amplitudes, and a guess at its curvature in those. `parts` are as in band.pool.
    """

    cascaded: Array
    reflection: Array
    derivative: Array
    pull: Array
    powers: Array
    values: Array
    parts: Array
    sensitivity: Array
    by_amplitudes: Array
    stiffness: Array


def ascend(
    direct: Array,
    cascaded: Array,
    weights: Array,
    shares: Array,
    law: Array,
    angles_each: int,
    tolerance: float,
    leave_flat: int,
    point: Array,
    gradient: Array,
    history: Array,
    sensitivity: Array,
) -> int:
    """Move `point` uphill, and give the number of iterations; at most len(history) − 1.

    `history` gets the value at the start and after each. It gives 0 at once if the start has no
    value; or, with `leave_flat`, no slope in its phases. The value changes by the real part of
    Σ sensitivity·change for a change of the whole channels.
    """
    subbands, users, antennas, groups = cascaded.shape
    size, link = len(point), uplink.new_uplink(users, antennas)
    turns, each = np.empty((3, groups), np.complex128), np.empty((3, subbands, users))
    angles, pooled = size - subbands * len(weights), np.empty((2, subbands))
    land = _Landscape(
        cascaded.reshape(direct.size, groups), turns[0], turns[1], turns[2], each[0], pooled[0],
        pooled[1], sensitivity, each[1], each[2],
    )  # fmt: skip
    for subband in range(subbands):
        land.powers[subband, 0] = math.nan
    curvature, step, trial = np.empty(size), np.empty(size), np.empty(size)
    steps, changes = np.empty((_MEMORY + 1, size)), np.empty((_MEMORY + 1, size))
    bends, amounts = np.empty(_MEMORY + 1), np.empty(_MEMORY + 1)
    accuracy = 0.3 * math.sqrt(tolerance)

    _place(point, angles, angles_each, law, land.reflection, land.derivative)
    history[0] = value = _evaluate(direct, land, link, weights, shares, point[angles:], accuracy)
    if not value > -math.inf:
        return 0
    _slope(land, angles, angles_each, gradient, curvature)
    steepest = 0.0
    for index in range(angles):
        steepest = max(steepest, abs(gradient[index] / curvature[index]))
    if leave_flat and steepest < _FLAT:
        return 0

    oldest = stored = iterations = small_gains = 0
    # One small gain may be a short step; two in a row mean convergence.
    while iterations + 1 < len(history) and small_gains < 2:
        _direction(gradient, curvature, steps, changes, bends, amounts, oldest, stored, step)
        before, moved = value, False
        for _ in range(_MAX_HALVINGS):
            for index in range(size):
                trial[index] = point[index] + step[index]
            _place(trial, angles, angles_each, law, land.reflection, land.derivative)
            reached = _evaluate(direct, land, link, weights, shares, trial[angles:], accuracy)
            moved = reached > value + _SUFFICIENT_GAIN * dot(gradient, step)
            if moved:
                value = reached
                break
            for index in range(size):
                step[index] *= 0.5
        if moved:
            slot = stored % (_MEMORY + 1)
            _slope(land, angles, angles_each, changes[slot], curvature)
            for index in range(size):
                point[index], steps[slot, index] = trial[index], step[index]
                fresh = changes[slot, index]
                changes[slot, index], gradient[index] = gradient[index] - fresh, fresh
            bends[slot] = dot(step, changes[slot])
            stored += bends[slot] > 0
        oldest = max(oldest, stored - _MEMORY) if moved else stored
        small_gains = small_gains + 1 if value - before < tolerance else 0
        iterations += 1
        history[iterations] = value
    return int(iterations)


@inner
def _place(
    point: Array, angles: int, angles_each: int, law: Array, reflection: Array, derivative: Array
) -> None:
    """Set the reflection with its derivative."""
    if angles_each > 1:
        surface.split(point, angles_each, reflection, derivative)
    for group in range(angles if angles_each == 1 else 0):
        reflection[group], derivative[group] = surface.respond(point[group], law)


@inlined
def _evaluate(
    direct: Array,
    land: _Landscape,
    link: Uplink,
    weights: Array,
    shares: Array,
    amplitudes: Array,
    accuracy: float,
) -> float:
    """The value at the landscape's reflection. Max-min starts from each subband's last powers."""
    subbands, users, antennas = direct.shape
    reflected, weighted = np.dot(land.cascaded, land.reflection), len(weights)
    for subband in range(subbands):
        own = amplitudes[subband * weighted : (subband + 1) * weighted]
        norm = dot(own, own)
        for user in range(users):
            link.powers[user] = (
                own[user] * own[user] / norm if weighted else land.powers[subband, user]
            )
            for antenna in range(antennas):
                through = reflected[(subband * users + user) * antennas + antenna]
                link.channels[user, antenna] = direct[subband, user, antenna] + through
        land.values[subband] = -math.inf
        if link.powers[0] >= 0 or (not weighted and uplink.guess_powers(link)):
            land.values[subband], careful = uplink.judge(link, weights, shares, accuracy, -math.inf)
            _sense(land, link, subband, own, norm, careful)
    return band.pool(land.values, weighted + len(shares) > 0, land.parts)


@inner
def _sense(
    land: _Landscape, link: Uplink, subband: int, amplitudes: Array, norm: float, careful: bool
) -> None:
    """Fill in a subband's rows, from the uplink that has just been judged.

    The derivative by X̄ is Eᵀ·diag(multipliers)·beams; for max-min, by the envelope theorem.
    """
    sensitivity, price = land.sensitivity[subband], 0.0
    users, antennas = sensitivity.shape
    if not careful:
        uplink.mix(link.errors, link.scaled, link.beams)
    for user in range(users):
        for antenna in range(antennas):
            link.beams[user, antenna] *= link.multipliers[user]
    uplink.mix(link.errors, link.beams, sensitivity)
    for user in range(users):
        along = 0.0
        for antenna in range(antennas):
            conjugate = 2 * sensitivity[user, antenna].conjugate()
            along += (conjugate * link.channels[user, antenna]).real
            sensitivity[user, antenna] = conjugate * link.slope[user]
        link.step[user], land.powers[subband, user] = along, link.powers[user]
        price += along * link.slope[user]
    for user in range(len(amplitudes)):
        tangent = (link.step[user] - price * link.slope[user]) / math.sqrt(norm)
        land.by_amplitudes[subband, user] = tangent if amplitudes[user] >= 0 else -tangent
        land.stiffness[subband, user] = abs(price) * (0.5 + 2 * link.captured[user]) / norm


@inner
def _slope(
    land: _Landscape, angles: int, angles_each: int, gradient: Array, curvature: Array
) -> None:
    """At the last value: the gradient, and a positive guess at each coordinate's curvature."""
    sensitivity, strength = land.sensitivity, 0.0
    subbands, users, antennas = sensitivity.shape
    for subband in range(subbands):
        part = land.parts[subband]
        for user in range(users):
            for antenna in range(antennas):
                own = sensitivity[subband, user, antenna]
                sensitivity[subband, user, antenna] = own * part if part else 0j
        for user in range(users if angles < len(gradient) else 0):
            place = angles + subband * users + user
            gradient[place] = land.by_amplitudes[subband, user] * part if part else 0.0
            curvature[place] = (land.stiffness[subband, user] * part if part else 0.0) + 1e-100
    np.dot(sensitivity.reshape(sensitivity.size), land.cascaded, land.pull)
    if angles_each > 1:
        surface.split_slope(
            land.pull, land.reflection, land.derivative, angles_each, gradient, curvature
        )
    for group in range(angles if angles_each == 1 else 0):
        gradient[group] = (land.pull[group] * land.derivative[group]).real
        curvature[group] = math.sqrt(linear.power(land.pull[group]))
    for index in range(angles):
        strength += curvature[index]
    for index in range(angles):
        curvature[index] += 0.3 * strength / angles + 1e-100


@inner
def _direction(
    gradient: Array,
    curvature: Array,
    steps: Array,
    changes: Array,
    bends: Array,
    amounts: Array,
    oldest: int,
    stored: int,
    out: Array,
) -> None:
    """The two-loop recursion over the pairs from `oldest` on, from the guess at the curvature."""
    size, slots, scale, longest = len(out), len(bends), 1.0, 0.0
    for index in range(size):
        out[index] = gradient[index]
    for pair in range(stored - 1, oldest - 1, -1):
        slot = pair % slots
        amounts[slot] = dot(steps[slot], out) / bends[slot]
        for index in range(size):
            out[index] -= amounts[slot] * changes[slot, index]
    if stored > oldest:
        slot, spread = (stored - 1) % slots, 0.0
        for index in range(size):
            spread += changes[slot, index] * changes[slot, index] / curvature[index]
        scale = bends[slot] / spread
    for index in range(size):
        out[index] *= scale / curvature[index]
    for pair in range(oldest, stored):
        slot = pair % slots
        amount = amounts[slot] - dot(changes[slot], out) / bends[slot]
        for index in range(size):
            out[index] += amount * steps[slot, index]
    for index in range(size):
        longest = max(longest, abs(out[index]))
    for index in range(size if longest > _MAX_TURN_RAD else 0):
        out[index] *= _MAX_TURN_RAD / longest
