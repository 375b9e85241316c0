"""Undoing a training: least squares with the matrix X = [1, patterns]."""

from functools import cached_property

import numpy as np

from linksim.arrays import Array, energy

_EXPLICIT_ENTRIES = 1 << 16
_LEAST_RECIPROCAL_CONDITION = 1e-12


class Inverse:
    """It factorises X itself if that is square, or else XᴴX; and nothing if X is orthogonal.

    `exists` says that X has full column rank.
    """

    def __init__(self, patterns: Array, orthogonal: bool) -> None:
        self._patterns, self._orthogonal = patterns, orthogonal
        subphases, self._unknowns = len(patterns), patterns.shape[1] + 1
        self._square = subphases == self._unknowns
        self.exists: bool = subphases >= self._unknowns
        if self.exists and not orthogonal:
            self._factorise()

    def _factorise(self) -> None:
        from scipy.linalg import blas, lapack

        matrix = np.ones((len(self._patterns), self._unknowns), dtype=complex, order="F")
        matrix[:, 1:] = self._patterns
        if not self._square:
            matrix = blas.zgemm(1, matrix, matrix, trans_a=2)
        norm = lapack.zlange("1", matrix)
        self._factors, self._pivots, singular = lapack.zgetrf(matrix, overwrite_a=True)
        self.exists = not singular and bool(
            lapack.zgecon(self._factors, norm)[0] > _LEAST_RECIPROCAL_CONDITION
        )

    def apply(self, observations: Array) -> Array:
        """(K, S, M) in; (K, G + 1, M) out, with the direct channel first."""
        if self._patterns.size <= _EXPLICIT_ENTRIES and len(self._patterns) <= 256:
            solved: Array = self._matrix @ observations
            return solved
        rows = np.moveaxis(observations, -2, 0)
        solved = self._solve(rows.reshape(len(rows), -1)).reshape(-1, *rows.shape[1:])
        return np.ascontiguousarray(np.moveaxis(solved, 0, -2))

    @cached_property
    def _matrix(self) -> Array:
        return np.ascontiguousarray(self._solve(np.eye(len(self._patterns), dtype=complex)))

    def _solve(self, columns: Array) -> Array:
        from scipy.linalg import lapack

        if self._orthogonal or not self._square:
            columns = np.vstack([columns.sum(0), (self._patterns.T @ columns.conj()).conj()])
        if self._orthogonal:
            return columns / len(self._patterns)
        solved: Array = lapack.zgetrs(self._factors, self._pivots, columns)[0]
        return solved

    @cached_property
    def _noise(self) -> tuple[Array, Array]:
        """The diagonal and the first column of (XᴴX)⁻¹."""
        from scipy.linalg import lapack

        if self._orthogonal:
            diagonal = np.full(self._unknowns, 1 / len(self._patterns))
            return diagonal, diagonal * (np.arange(self._unknowns) == 0)
        inverse = lapack.zgetri(self._factors, self._pivots, lwork=64 * self._unknowns)[0]
        if not self._square:
            return inverse.diagonal().real.copy(), inverse[:, 0].copy()
        norms = sum(np.einsum("ij,ij->i", part, part) for part in (inverse.real, inverse.imag))
        return np.asarray(norms), inverse @ inverse[0].conj()

    def variance_of(self, mix: Array) -> float:
        """What unit noise leaves on mix @ estimates, for a `mix` of length G + 1."""
        from scipy.linalg import lapack

        if self._orthogonal:
            return energy(mix) / len(self._patterns)
        solved = lapack.zgetrs(self._factors, self._pivots, mix, trans=1)[0]
        return energy(solved) if self._square else float(np.vdot(mix, solved).real)

    @property
    def variance(self) -> Array:
        """(G + 1,): what unit noise leaves on each estimate."""
        return self._noise[0]

    @cached_property
    def coupling(self) -> Array:
        """Column g's noise is coupling[g] times the direct one's, plus an independent part."""
        coupling: Array = self._noise[1][1:] / self._noise[1][0]
        return coupling.astype(complex)
