"""The steps of a primal-dual interior-point solver for beamforming.relaxation.

    primal: maximise z with ⟨A_k, V⟩ − offset_k − z = slack_k ≥ 0, diag V = 1, V ⪰ 0
    dual:   Z = diag(y) − Σ μ_k·A_k ⪰ 0, μ ≥ 0, Σ μ = 1

Every constraint is a sum of rank-one terms uᴴu, with u a unit vector or a row of the
relaxation. With those stacked in U, the Schur system of the HKM direction comes from
Re(U Z⁻¹ Uᴴ ∘ conj(U V Uᴴ)) and has only N + K + 2 rows. Steps follow Mehrotra's predictor and
corrector from a feasible start.
"""

from typing import NamedTuple

import numpy as np

from linksim.arrays import Array
from linksim.kernels import linear
from linksim.kernels.jit import inner
from linksim.kernels.linear import adjoint, multiply

# Trying a few Cholesky factorisations is far cheaper than one eigenvalue problem.
_STEP_LENGTHS = (1.0, 0.95, 0.88, 0.78, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03, 0.01, 1e-3, 1e-4)
_BACK_OFF = 0.95


class _Side(NamedTuple):
    """V and the slacks, or Z and the shares μ; and a step of each."""

    matrix: Array
    vector: Array
    matrix_step: Array
    vector_step: Array


class _Room(NamedTuple):
    """`rows` is (K², size), `columns` its adjoint, and `weights` their signed weights in Z."""

    rows: Array
    columns: Array
    weights: Array
    inverse: Array
    pull: Array
    product: Array
    spare: Array
    by_inverse: Array
    by_primal: Array
    between_inverse: Array
    between_primal: Array
    schur: Array
    pivots: Array
    right: Array
    push: Array


def follow_path(
    rows: Array,
    weights: Array,
    offsets: Array,
    target: float,
    max_iterations: int,
    primal_matrix: Array,
    slacks: Array,
    dual_matrix: Array,
    shares: Array,
) -> bool:
    """Move a feasible start until its gap is below `target`. False if it does not get there."""
    terms, size, users, kind = len(rows), rows.shape[1], len(offsets), np.complex128
    square, degree = (size, size), size + users
    primal = _Side(primal_matrix, slacks, np.empty(square, kind), np.empty(users))
    dual = _Side(dual_matrix, shares, np.empty(square, kind), np.empty(users))
    own_rows = np.empty((terms, size), kind)
    for term in range(terms):
        for place in range(size):
            own_rows[term, place] = rows[term, place]
    room = _Room(
        own_rows, adjoint(own_rows), weights,
        np.empty(square, kind), np.empty(square, kind), np.empty(square, kind),
        np.empty(square, kind), np.empty((terms, size), kind), np.empty((terms, size), kind),
        np.empty((terms, terms), kind), np.empty((terms, terms), kind),
        np.empty((degree + 1, degree + 1)), np.empty(degree + 1, np.int64), np.empty(degree + 1),
        np.empty(users),
    )  # fmt: skip
    gap, forward, backward = _gap(primal, 0.0, dual, 0.0), 0.0, 0.0
    for _ in range(max_iterations):
        if gap < target:
            return True
        if not _factorise(room, primal, dual):
            return False
        for correcting in range(2):
            centre = (_gap(primal, forward, dual, backward) / gap) ** 2 * gap / degree
            _aim(room, primal, dual, offsets, correcting, centre)
            _find_steps(room, primal, dual)
            forward, backward = _longest_step(primal, room.spare), _longest_step(dual, room.spare)
        _move(primal, _BACK_OFF * forward)
        _move(dual, _BACK_OFF * backward)
        gap = _gap(primal, 0.0, dual, 0.0)
        if not (forward + backward > 0 and gap > 0):
            return False
    return False


@inner
def _gap(primal: _Side, forward: float, dual: _Side, backward: float) -> float:
    """After steps of these lengths. A step that is not taken may hold anything."""
    total = 0.0
    for row in range(len(primal.matrix)):
        for column in range(len(primal.matrix)):
            left, right = primal.matrix[row, column], dual.matrix[row, column]
            left += forward * primal.matrix_step[row, column] if forward else 0j
            right += backward * dual.matrix_step[row, column] if backward else 0j
            total += left.real * right.real + left.imag * right.imag
    for user in range(len(primal.vector)):
        slack = primal.vector[user] + (forward * primal.vector_step[user] if forward else 0.0)
        total += slack * (
            dual.vector[user] + (backward * dual.vector_step[user] if backward else 0.0)
        )
    return total


@inner
def _overlap(left: complex, right: complex) -> float:
    return left.real * right.real + left.imag * right.imag


@inner
def _factorise(room: _Room, primal: _Side, dual: _Side) -> bool:
    """Z⁻¹, and the Schur system."""
    schur, size, users, terms = room.schur, len(room.inverse), len(room.push), len(room.rows)
    for row in range(size):
        for column in range(size):
            room.inverse[row, column] = dual.matrix[row, column]
    if not linear.invert(room.inverse):
        return False
    multiply(room.rows, room.inverse, room.by_inverse)
    multiply(room.rows, primal.matrix, room.by_primal)
    multiply(room.by_inverse, room.columns, room.between_inverse)
    multiply(room.by_primal, room.columns, room.between_primal)
    for row in range(len(schur)):
        for column in range(len(schur)):
            schur[row, column] = 0.0
            if row < size and column < size:
                schur[row, column] = _overlap(room.inverse[row, column], primal.matrix[row, column])
    for term in range(terms):
        owner, weight = size + term // users, room.weights[term]
        for place in range(size):
            both = _overlap(room.by_inverse[term, place], room.by_primal[term, place])
            schur[owner, place] += weight * both
            schur[place, owner] = schur[owner, place]
        for user in range(users):
            for other in range(user * users, (user + 1) * users):
                both = _overlap(room.between_inverse[term, other], room.between_primal[term, other])
                schur[owner, size + user] += weight * room.weights[other] * both
    for user in range(users):
        schur[size + user, size + user] += primal.vector[user] / dual.vector[user]
        schur[size + user, size + users] = schur[size + users, size + user] = 1.0
    return linear.factorise_indefinite(schur, room.pivots)


@inner
def _aim(
    room: _Room, primal: _Side, dual: _Side, offsets: Array, correcting: int, centre: float
) -> None:
    """The right-hand side: toward the optimum, or toward `centre` with the predictor's bend."""
    size, users, right = len(room.inverse), len(room.push), room.right
    if correcting:
        multiply(room.product, primal.matrix_step, room.spare)
    for row in range(size):
        for column in range(size):
            bent = centre * room.inverse[row, column] - room.spare[row, column]
            room.pull[row, column] = bent if correcting else 0j
        right[row] = room.pull[row, row].real - 1
    for user in range(users):
        bend = (centre - primal.vector_step[user] * dual.vector_step[user]) / dual.vector[user]
        room.push[user] = bend if correcting else 0.0
        right[size + user] = offsets[user] + room.push[user]
    right[size + users] = 0.0
    if correcting:
        multiply(room.rows, room.pull, room.by_inverse)
        for term in range(len(room.rows)):
            for place in range(size):
                both = _overlap(room.by_inverse[term, place], room.rows[term, place])
                right[size + term // users] += room.weights[term] * both


@inner
def _find_steps(room: _Room, primal: _Side, dual: _Side) -> None:
    """It leaves Z⁻¹·ΔZ in `product`."""
    size, users, multipliers = len(room.inverse), len(room.push), room.right
    linear.solve_indefinite(room.schur, room.pivots, multipliers)
    for term in range(len(room.rows)):
        weight = room.weights[term] * multipliers[size + term // users]
        for place in range(size):
            room.by_primal[term, place] = weight * room.rows[term, place]
    multiply(room.columns, room.by_primal, dual.matrix_step)
    for place in range(size):
        dual.matrix_step[place, place] += multipliers[place]
    multiply(room.inverse, dual.matrix_step, room.product)
    multiply(room.product, primal.matrix, room.spare)
    for row in range(size):
        for column in range(size):
            half = room.pull[row, column] - room.spare[row, column]
            mirrored = room.pull[column, row] - room.spare[column, row]
            step = 0.5 * (half + mirrored.conjugate()) - primal.matrix[row, column]
            primal.matrix_step[row, column] = step
    for user in range(users):
        slack, dual.vector_step[user] = primal.vector[user], multipliers[size + user]
        ratio = slack / dual.vector[user]
        primal.vector_step[user] = room.push[user] - slack - ratio * dual.vector_step[user]


@inner
def _longest_step(side: _Side, trial: Array) -> float:
    """The longest listed step that keeps the matrix definite and the vector positive."""
    steepest = 0.0
    for user in range(len(side.vector)):
        steepest = min(steepest, side.vector_step[user] / side.vector[user])
    for length in _STEP_LENGTHS:
        if length * steepest > -1:
            for row in range(len(trial)):
                for column in range(row + 1):
                    moved = length * side.matrix_step[row, column]
                    trial[row, column] = side.matrix[row, column] + moved
            if linear.factorise(trial):
                return length
    return 0.0


@inner
def _move(side: _Side, length: float) -> None:
    for row in range(len(side.matrix)):
        for column in range(len(side.matrix)):
            side.matrix[row, column] += length * side.matrix_step[row, column]
    for user in range(len(side.vector)):
        side.vector[user] += length * side.vector_step[user]
