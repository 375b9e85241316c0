"""The relaxation on cvxpy and SCS: the reference, and the fallback."""

import warnings

import numpy as np

from linksim.arrays import Array, adjoint
from linksim.beamforming.relaxation import Relaxation

# Bounds the time lost on an ill-conditioned step. The caller scores whatever comes back.
_MAX_SCS_ITERATIONS = 20_000


def solve(relaxation: Relaxation) -> Array | None:
    """The optimal V, or None if SCS gives no answer."""
    import cvxpy as cp  # Slow to import, and most runs never need it.

    rows = relaxation.rows
    size = rows.shape[2]
    forms = adjoint(rows) @ (relaxation.weights[:, :, None] * rows)
    matrix = cp.Variable((size, size), hermitian=True)
    margin = cp.Variable()
    real, imaginary = cp.real(matrix), cp.imag(matrix)
    constraints = [matrix >> 0, cp.diag(real) == 1]
    # Real constants only: cvxpy can drop the real part of a small complex one.
    constraints += [
        cp.sum(cp.multiply(form.real, real) + cp.multiply(form.imag, imaginary)) - offset >= margin
        for form, offset in zip(forms, relaxation.offsets, strict=True)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # "Solution may be inaccurate"
        try:
            cp.Problem(cp.Maximize(margin), constraints).solve(
                solver=cp.SCS, max_iters=_MAX_SCS_ITERATIONS
            )
        except cp.SolverError:
            return None
    if matrix.value is None or not np.isfinite(matrix.value).all():
        return None
    return np.asarray(matrix.value)
