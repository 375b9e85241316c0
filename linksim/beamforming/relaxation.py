"""One Dinkelbach step of the semidefinite relaxation, as a problem for either solver."""

from attrs import frozen

from linksim.arrays import Array


@frozen(eq=False)
class Relaxation:
    """Maximise min_k (⟨A_k, V⟩ − offsets[k]) over Hermitian V ⪰ 0 with a unit diagonal.

    A_k = Σ_i weights[k, i]·rᴴr, with the row vector r = rows[k, i].
    """

    rows: Array
    weights: Array
    offsets: Array

    def margins(self, matrix: Array) -> Array:
        margins: Array = (self.weights * received_powers(self.rows, matrix)).sum(1) - self.offsets
        return margins


def received_powers(rows: Array, matrix: Array) -> Array:
    """r·V·rᴴ for every row: the power of stream i at user k, (K, K)."""
    powers: Array = ((rows @ matrix) * rows.conj()).real.sum(-1)
    return powers
