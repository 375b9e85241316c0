"""Linear algebra on arrays in C order.

Products go to BLAS through np.dot. Factorisations are plain loops, since np.linalg would raise
on a matrix that is not definite, and here that is an ordinary answer.
"""

import math

import numpy as np

from linksim.arrays import Array
from linksim.kernels.jit import inner

# Up to this many multiplications, a call to BLAS costs more than the work.
SMALL_PRODUCT = 600


@inner
def power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inner
def multiply(left: Array, right: Array, out: Array) -> None:
    np.dot(left, right, out)


@inner
def adjoint(matrix: Array) -> Array:
    out = np.empty((matrix.shape[1], matrix.shape[0]), np.complex128)
    for row in range(len(out)):
        for column in range(len(matrix)):
            out[row, column] = matrix[column, row].conjugate()
    return out


@inner
def gram_of(rows: Array, out: Array) -> None:
    """out = rows @ rowsᴴ."""
    if len(rows) * rows.size > SMALL_PRODUCT:
        multiply(rows, adjoint(rows), out)
        return
    for row in range(len(rows)):
        for other in range(row + 1):
            total = 0j
            for column in range(rows.shape[1]):
                total += rows[row, column] * rows[other, column].conjugate()
            out[row, other], out[other, row] = total, total.conjugate()


@inner
def factorise(matrix: Array) -> bool:
    """Cholesky in place, in the lower triangle. False if it is not positive definite."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column]
            for earlier in range(column):
                rest -= matrix[row, earlier] * matrix[column, earlier].conjugate()
            if column < row:
                matrix[row, column] = rest * (1 / matrix[column, column].real)
            elif rest.real > 0:
                matrix[row, row] = math.sqrt(rest.real)
            else:
                return False
    return True


@inner
def invert(matrix: Array) -> bool:
    """A Hermitian matrix, in place, by Gauss and Jordan. False if it is not positive definite."""
    size = len(matrix)
    for pivot in range(size):
        if not matrix[pivot, pivot].real > 0:
            return False
        scale = 1 / matrix[pivot, pivot].real
        matrix[pivot, pivot] = 1
        for column in range(size):
            matrix[pivot, column] *= scale
        for row in range(size):
            if row != pivot:
                amount, matrix[row, pivot] = matrix[row, pivot], 0
                for column in range(size):
                    matrix[row, column] -= amount * matrix[pivot, column]
    return True


@inner
def solve_real(factor: Array, vector: Array) -> None:
    """In place, after `factorise` on a real matrix."""
    size = len(vector)
    for row in range(size):
        for column in range(row):
            vector[row] -= factor[row, column] * vector[column]
        vector[row] /= factor[row, row]
    for row in range(size - 1, -1, -1):
        vector[row] /= factor[row, row]
        for column in range(row):
            vector[column] -= factor[row, column] * vector[row]


@inner
def factorise_indefinite(matrix: Array, pivots: Array) -> bool:
    """LU in place, of a real matrix. Row i was swapped with pivots[i]. False if it is singular."""
    size = len(matrix)
    for step in range(size):
        best = step
        for row in range(step + 1, size):
            best = row if abs(matrix[row, step]) > abs(matrix[best, step]) else best
        pivots[step] = best
        for column in range(size):
            matrix[step, column], matrix[best, column] = matrix[best, column], matrix[step, column]
        if not abs(matrix[step, step]) > 0:
            return False
        source = matrix[step, step + 1 :]
        for row in range(step + 1, size):
            matrix[row, step] /= matrix[step, step]
            amount, target = matrix[row, step], matrix[row, step + 1 :]
            for column in range(len(target)):
                target[column] -= amount * source[column]
    return True


@inner
def solve_indefinite(factor: Array, pivots: Array, vector: Array) -> None:
    """In place, after `factorise_indefinite`."""
    for row in range(len(vector)):
        vector[row], vector[pivots[row]] = vector[pivots[row]], vector[row]
        vector[row] -= dot(factor[row, :row], vector)
    for row in range(len(vector) - 1, -1, -1):
        vector[row] -= dot(factor[row, row + 1 :], vector[row + 1 :])
        vector[row] /= factor[row, row]


@inner
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total
