"""An interior-point solver made for the relaxation: its start. kernels.central_path goes on."""

import numpy as np

from linksim.arrays import Array
from linksim.beamforming.relaxation import Relaxation
from linksim.kernels.loading import kernels

_MAX_ITERATIONS = 60
_GAP = 1e-6


def solve(relaxation: Relaxation) -> Array | None:
    """The optimal V, or None if the iteration does not converge."""
    users, _, size = relaxation.rows.shape
    rows = np.ascontiguousarray(relaxation.rows.reshape(-1, size))
    weights, shares = -relaxation.weights.ravel(), np.full(users, 1 / users)
    dual = (rows.conj().T * (weights / users)) @ rows
    row_sums = np.abs(dual).sum(1)
    scale = float(row_sums.sum()) + 1e-9
    dual.flat[:: size + 1] += 1.1 * row_sums + 0.01 * scale / size
    primal = np.eye(size, dtype=complex)
    margins = relaxation.margins(primal)
    slacks = margins - margins.min() + users * scale / size
    # Rounding limits the gap to a share of the largest terms.
    problem = rows, weights, relaxation.offsets, max(_GAP, 1e-13 * scale), _MAX_ITERATIONS
    solved = kernels("relaxation").follow_path(*problem, primal, slacks, dual, shares)
    return primal if solved else None
