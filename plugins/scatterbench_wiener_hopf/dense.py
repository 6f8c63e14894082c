"""The block system A_j + Σ_{l≠j} M_jl A_l = alone_j, stored and solved by LU."""

import math
import sys
from itertools import pairwise, permutations

import numpy as np
from scipy import linalg

import scatterbench as sb
from scatterbench.numerics import Complex

from .assembly import block
from .response import Response, SemiInfinite


def solve_dense(
    k: complex, arrays: list[Response], assembly: str, diagnose: bool
) -> tuple[list[Complex], dict[str, float]]:
    if len(arrays) == 1:
        return [arrays[0].alone], {}
    edges = np.cumsum([0, *(array.sources.count for array in arrays)])
    spans = [slice(*pair) for pair in pairwise(edges)]
    with sb.stage("assembly"):
        matrix = np.eye(edges[-1], dtype=complex, order="F")
        for j, i in permutations(range(len(arrays)), 2):
            matrix[spans[j], spans[i]] = block(k, arrays[j], arrays[i], assembly)
    upper, lower = matrix[spans[0], spans[1]], matrix[spans[1], spans[0]]
    diagnostics = _diagnostics(k, matrix, upper, arrays[0]) if diagnose else {}
    if len(arrays) == 2:
        first, second = (array.alone for array in arrays)
        first = _solve(np.eye(len(first)) - upper @ lower, first - upper @ second)
        return [first, second - lower @ first], diagnostics
    values = _solve(matrix, np.concatenate([array.alone for array in arrays]))
    return [values[span] for span in spans], diagnostics


def _solve(matrix: Complex, right_side: Complex) -> Complex:
    factors = linalg.lu_factor(matrix, overwrite_a=True, check_finite=False)
    return np.asarray(linalg.lu_solve(factors, right_side, check_finite=False))


def _diagnostics(
    k: complex, matrix: Complex, first_block: Complex, array: Response
) -> dict[str, float]:
    """The condition number, and the determinant of the block that array 1 contributes to array 0.

    The block's singular values soon fall below the rounding in its entries. Its determinant is
    then unknown, and only an upper bound is given.
    """
    result = {"condition_number": float(np.linalg.cond(matrix))}
    if isinstance(array, SemiInfinite) and first_block.shape[0] == first_block.shape[1]:
        singular = linalg.svdvals(first_block)
        noise = sys.float_info.epsilon * (100 + abs(k) * array.targets.length) * singular[0]
        result["log10_lambda0_power"] = len(singular) * math.log10(abs(array.series[0]))
        result["log10_det_bound"] = float(np.log10(singular + noise).sum())
        if singular[-1] > 10 * noise:
            result["log10_det"] = float(np.log10(singular).sum())
    return result
