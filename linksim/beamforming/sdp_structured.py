"""A primal-dual interior-point solver made for the relaxation.

    primal: maximise z with ⟨A_k, V⟩ − offset_k − z = slack_k ≥ 0, diag V = 1, V ⪰ 0
    dual:   Z = diag(y) − Σ μ_k·A_k ⪰ 0, μ ≥ 0, Σ μ = 1

Every constraint is a sum of rank-one terms uᴴu, with u a unit vector or a row of the
relaxation. With those stacked in U, the Schur system of the HKM direction comes from
Re(U Z⁻¹ Uᴴ ∘ conj(U V Uᴴ)) and has only N + K + 2 rows. Steps follow Mehrotra's predictor and
corrector from a feasible start.
"""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs, zpotrf, ztrtri

from linksim.arrays import Array
from linksim.beamforming.relaxation import Relaxation

_MAX_ITERATIONS = 60
_GAP = 1e-6
# Trying a few Cholesky factorisations is far cheaper than one eigenvalue problem.
_STEP_LENGTHS = (1.0, 0.95, 0.88, 0.78, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03, 0.01, 1e-3, 1e-4)
_BACK_OFF = 0.95


def solve(relaxation: Relaxation) -> Array | None:
    """The optimal V, or None if the iteration does not converge."""
    path = _CentralPath(relaxation)
    # Rounding limits the gap to a share of the largest terms.
    target = max(_GAP, 1e-13 * path.scale)
    for _ in range(_MAX_ITERATIONS):
        if path.gap < target:
            return path.primal
        if not path.advance():
            break
    return None


class _CentralPath:
    def __init__(self, relaxation: Relaxation) -> None:
        users, _, size = relaxation.rows.shape
        self._size, self._degree = size, size + users
        self._terms = np.vstack([np.eye(size), relaxation.rows.reshape(-1, size)])
        self._conjugate = self._terms.conj()
        # Column j weighs the rank-one terms of constraint j.
        self._mix = np.zeros((len(self._terms), self._degree))
        self._mix[:size, :size] = np.eye(size)
        owners = size + np.arange(users).repeat(users)
        self._mix[size + np.arange(users * users), owners] = -relaxation.weights.ravel()
        self._bounds = np.concatenate([np.ones(size), -relaxation.offsets, [0.0]])
        self._schur = np.zeros((self._degree + 1, self._degree + 1))
        self._schur[size:-1, -1] = self._schur[-1, size:-1] = 1
        self._slack_rows = np.arange(size, self._degree)

        self.primal: Array = np.eye(size, dtype=complex)
        self._shares = np.full(users, 1 / users)
        coupling = self._combine(np.concatenate([np.zeros(size), self._shares]))
        row_sums = np.abs(coupling).sum(1)
        self.scale = float(row_sums.sum()) + 1e-9
        self._dual = coupling + np.diag(1.1 * row_sums + 0.01 * self.scale / size)
        margins = relaxation.margins(self.primal)
        self._slacks = margins - margins.min() + users * self.scale / size
        self.gap = _gap(self.primal, self._dual, self._slacks, self._shares)

    def _combine(self, multipliers: Array) -> Array:
        """diag(y) − Σ μ_k·A_k."""
        size = self._size
        weights = self._mix[size:].dot(multipliers)
        matrix: Array = (self._conjugate[size:].T * weights).dot(self._terms[size:])
        matrix.flat[:: size + 1] += multipliers[:size]
        return matrix

    def _sandwich(self, matrix: Array) -> Array:
        """U·matrix·Uᴴ."""
        product: Array = self._terms.dot(matrix).dot(self._conjugate.T)
        return product

    def advance(self) -> bool:
        """Take one predictor-corrector step. False if no progress is possible."""
        size, primal, dual = self._size, self.primal, self._dual
        slacks, shares = self._slacks, self._shares
        factor, failed = zpotrf(dual, lower=1)
        if failed:
            return False
        inverse_factor = ztrtri(factor, lower=1, overwrite_c=1)[0]
        inverse = inverse_factor.conj().T.dot(inverse_factor)
        inverse_terms = self._sandwich(inverse)
        products = (inverse_terms * self._sandwich(primal).conj()).real
        ratios = slacks / shares
        self._schur[:-1, :-1] = self._mix.T.dot(products.dot(self._mix))
        self._schur[self._slack_rows, self._slack_rows] += ratios
        lu, pivots, failed = dgetrf(self._schur)
        if failed:
            return False

        def direction(right: Array, pull: Array | float, push: Array | float) -> list[Array]:
            multipliers = dgetrs(lu, pivots, right)[0][:-1]
            dual_step = self._combine(multipliers)
            half = 0.5 * (pull - inverse.dot(dual_step).dot(primal))
            share_step = multipliers[size:]
            slack_step = push - slacks - ratios * share_step
            return [half + half.conj().T - primal, dual_step, slack_step, share_step]

        primal_step, dual_step, slack_step, share_step = direction(-self._bounds, 0.0, 0.0)
        forward = _longest_step(primal, primal_step, slacks, slack_step)
        backward = _longest_step(dual, dual_step, shares, share_step)
        predicted = _gap(
            primal + forward * primal_step,
            dual + backward * dual_step,
            slacks + forward * slack_step,
            shares + backward * share_step,
        )
        centre = (predicted / self.gap) ** 2 * self.gap / self._degree
        pull = centre * inverse - inverse.dot(dual_step).dot(primal_step)
        push = (centre - slack_step * share_step) / shares
        right = -self._bounds
        right[:-1] += (self._terms.dot(pull) * self._conjugate).real.sum(1).dot(self._mix)
        right[size:-1] += push

        primal_step, dual_step, slack_step, share_step = direction(right, pull, push)
        forward = _BACK_OFF * _longest_step(primal, primal_step, slacks, slack_step)
        backward = _BACK_OFF * _longest_step(dual, dual_step, shares, share_step)
        self.primal, self._slacks = primal + forward * primal_step, slacks + forward * slack_step
        self._dual, self._shares = dual + backward * dual_step, shares + backward * share_step
        self.gap = _gap(self.primal, self._dual, self._slacks, self._shares)
        return forward + backward > 0 and self.gap > 0


def _gap(primal: Array, dual: Array, slacks: Array, shares: Array) -> float:
    return float(np.vdot(primal, dual).real + slacks.dot(shares))


def _longest_step(matrix: Array, matrix_step: Array, vector: Array, vector_step: Array) -> float:
    """The longest listed step that keeps the matrix definite and the vector positive."""
    steepest = min((vector_step / vector).tolist())
    for length in _STEP_LENGTHS:
        # The transpose is the conjugate, which is as definite, and LAPACK need not copy it.
        if length * steepest > -1 and not zpotrf((matrix + length * matrix_step).T, 1, 0, 1)[1]:
            return length
    return 0.0
