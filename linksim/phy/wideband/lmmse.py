"""The linear MMSE estimate of a sum of terms, from all subbands at once.

The unknowns z are the entries of every term's Z. With Φ the map from z to all subbands, and W the
precision of the noise on y = Φz + noise, the estimate is (I + ΦᴴWΦ)⁻¹·ΦᴴWy.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from linksim.arrays import Array, adjoint, apply, squared
from linksim.phy.wideband.priors import Term

# A mode is left out if it has less than this share both of the noise and of the strongest mode.
_FAINT = 1e-3
# With next to no noise, rounding would decide below this share of the information.
RESOLUTION = 1e-11

Solver = Callable[[Array], Array]


class Lmmse:
    """A batch of problems. `weigh` multiplies by W, on arrays (..., F, rows, n)."""

    def __init__(self, terms: Sequence[Term], weigh: Callable[[Array], Array]) -> None:
        self.weigh, self.terms, self.weighted = weigh, list[Term](), list[Term]()
        for factor, spectrum in terms:
            weighted, powers = weigh(factor), squared(spectrum).sum(-2)
            strength = (factor.conj() * weighted).real.sum((-2, -1)).max(initial=0)
            powers = powers.reshape(-1, powers.shape[-1]).max(0)
            kept = spectrum[..., (powers * strength > _FAINT) | (powers >= _FAINT * powers.max())]
            self.terms.append(Term(factor, kept))
            self.weighted.append(Term(weighted, kept))

    def information(self) -> Array:
        """ΦᴴWΦ."""
        return overlap(self.terms, self.weighted)

    @cached_property
    def solve(self) -> Solver:
        """It multiplies (..., unknowns, n) by (I + ΦᴴWΦ)⁻¹."""
        if len(self.terms) == 1:
            gram = adjoint(self.terms[0].factor) @ self.weighted[0].factor
            change = np.abs(gram - gram[..., :1, :, :]).max((-3, -2, -1), initial=0)
            if (change <= 1e-9 * np.abs(gram[..., 0, :, :]).max((-2, -1), initial=0)).all():
                return _mode_by_mode(gram[..., 0, :, :], self.terms[0].spectrum)
        return solver_for(self.information())

    def matched(self, weighted: Array) -> Array:
        """From Wy, (..., F, rows), to ΦᴴWy, (..., unknowns)."""
        each = (
            adjoint(t.spectrum) @ (weighted.conj()[..., None, :] @ t.factor)[..., 0, :].conj()
            for t in self.terms
        )
        return np.concatenate(
            [z.reshape(*z.shape[:-2], z.shape[-2] * z.shape[-1]) for z in each], -1
        )

    def estimate(self, matched: Array) -> Array:
        """(..., F, rows)."""
        unknowns, total = self.solve(matched[..., None])[..., 0], np.zeros((), complex)
        for factor, spectrum in self.terms:
            shape = spectrum.shape[-1], factor.shape[-1]
            own, unknowns = np.split(unknowns, [shape[0] * shape[1]], axis=-1)
            total = total + apply(factor, spectrum @ own.reshape(*own.shape[:-1], *shape))
        return total

    def errors(self) -> Array:
        """The error's covariance within each subband: (..., F, rows, rows)."""
        each = (t.spectrum[..., None, :, None] * t.factor[..., None, :] for t in self.terms)
        whole = np.concatenate(
            [m.reshape(*m.shape[:-2], m.shape[-2] * m.shape[-1]) for m in each], -1
        )
        subbands, rows, unknowns = whole.shape[-3:]
        solved = self.solve(adjoint(whole.reshape(*whole.shape[:-3], subbands * rows, unknowns)))
        return np.asarray(whole @ solved.mT.reshape(whole.shape).mT)


def overlap(left: Sequence[Term], right: Sequence[Term]) -> Array:
    """The left terms' Φᴴ times the right ones' Φ. Each term's unknowns go mode by mode."""
    return np.block([[_overlap(one, other) for other in right] for one in left])


def _overlap(left: Term, right: Term) -> Array:
    gram = adjoint(left.factor) @ right.factor
    *batch, subbands, height, width = gram.shape
    flat, modes = gram.reshape(*batch, subbands, height * width), right.spectrum.shape[-1]
    total = np.empty((*batch, left.spectrum.shape[-1], height, modes, width), complex)
    for mode in range(left.spectrum.shape[-1]):
        pairs = left.spectrum[..., mode, None].conj() * right.spectrum
        summed = (pairs.mT @ flat).reshape(*batch, modes, height, width)
        total[..., mode, :, :, :] = summed.swapaxes(-3, -2)
    return total.reshape(*batch, left.spectrum.shape[-1] * height, modes * width)


def solver_for(information: Array) -> Solver:
    diagonal = np.einsum("...ii->...i", information)
    diagonal += np.maximum(1, RESOLUTION * diagonal.real)
    if information.size > diagonal.shape[-1] ** 2 or not information.size:
        return partial(np.matmul, np.linalg.inv(information))
    from scipy.linalg import cho_factor, cho_solve

    factor = cho_factor(np.squeeze(information, tuple(range(information.ndim - 2))))
    return lambda sides: np.reshape(cho_solve(factor, sides.reshape(sides.shape[-2:])), sides.shape)


def _mode_by_mode(gram: Array, spectrum: Array) -> Solver:
    """Where every subband is seen alike, the modes do not mix."""
    values, vectors = np.linalg.eigh(gram[..., None, :, :])
    values = np.maximum(values, RESOLUTION * values[..., -1:])
    shrink = 1 / (1 + squared(spectrum).sum(-2)[..., None] * values)

    def solve(sides: Array) -> Array:
        parted = sides.reshape(*shrink.shape, sides.shape[-1])
        return np.reshape(vectors @ (shrink[..., None] * (adjoint(vectors) @ parted)), sides.shape)

    return solve
