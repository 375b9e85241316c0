"""Array types, and the few array helpers that several layers need."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Rng: TypeAlias = np.random.Generator


def complex_normal(rng: Rng, *shape: int) -> Array:
    """Independent CN(0, 1) entries. A longer first axis extends the same draw."""
    pairs = rng.standard_normal((*shape, 2))
    pairs *= 0.5**0.5
    return pairs.view(np.complex128)[..., 0]


def squared(values: Array) -> Array:
    """Squared magnitudes."""
    result: Array = (values * values.conj()).real
    return result


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def apply(matrices: Array, vectors: Array) -> Array:
    """Each matrix in a stack times its vector."""
    result: Array = (matrices @ vectors[..., None])[..., 0]
    return result
