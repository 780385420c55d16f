"""Gaussian elimination for matrices too small to repay a call to LAPACK.

Rows are equilibrated and pivoting is partial (Golub and Van Loan, Matrix Computations, ch. 3).
A matrix that is singular or not finite gives a determinant of 0, and no solution.
"""

import math

from nullcline.solver.kernels.base import Floats, helper


@helper
def eliminate(matrix: Floats, pivots: int, candidates: int, rows: int, columns: int) -> float:
    """Clear the first `pivots` columns below the diagonal, pivoting among `candidates` rows.

    Returns the signed product of the pivots, which is 0 or not finite if that failed.
    """
    determinant = 1.0
    for k in range(pivots):
        best = k
        for i in range(k + 1, candidates):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        if matrix[best, k] == 0.0:
            return 0.0
        if best != k:
            determinant = -determinant
            for j in range(k, columns):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        determinant *= matrix[k, k]
        inverse = 1.0 / matrix[k, k]
        for i in range(k + 1, rows):
            factor = matrix[i, k] * inverse
            if factor != 0.0:
                for j in range(k, columns):
                    matrix[i, j] -= factor * matrix[k, j]
    return determinant


@helper
def solve(matrix: Floats, size: int, sides: int) -> float:
    """Solve in place for the `sides` columns that follow the square part.

    Returns the determinant with each row scaled to a largest entry of 1, or 0 on failure.
    """
    for i in range(size):
        largest = 0.0
        for j in range(size):
            largest = max(largest, abs(matrix[i, j]))
        if largest == 0.0:
            return 0.0
        inverse = 1.0 / largest
        for j in range(size + sides):
            matrix[i, j] *= inverse
    determinant = eliminate(matrix, size, size, size, size + sides)
    if determinant == 0.0 or not math.isfinite(determinant):
        return 0.0
    for side in range(size, size + sides):
        for i in range(size - 1, -1, -1):
            total = matrix[i, side]
            for j in range(i + 1, size):
                total -= matrix[i, j] * matrix[j, side]
            matrix[i, side] = total / matrix[i, i]
            if not math.isfinite(matrix[i, side]):
                return 0.0
    return determinant
