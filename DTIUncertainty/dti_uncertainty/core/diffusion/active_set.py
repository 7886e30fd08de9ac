"""Solves the constrained deconvolution (Tournier, Calamante and Connelly 2007) of sixteen signals at once.

Least squares, with a penalty on the ODF wherever it is negative, is repeated until those places settle. A few
steps of Douglas-Rachford splitting, which need no factorization, give the first guess of the places.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..jit import inner, kernel
from .harmonics import basis, hemisphere, term_count
from .vectors import (
    WIDTH,
    any_less,
    filled,
    in_blocks,
    larger,
    load,
    multiply,
    put_batch,
    store,
    take_batch,
    where_less,
)

CONSTRAINTS = 192
_MOST_ROUNDS, _GUESSES = 30, 8
_RELAXATION = 1.95  # the splitting converges below 2
_TERMS, _MOMENTS = 48, 156  # room for the harmonics of orders 8 and 16, in whole blocks

SCRATCH = np.dtype(
    [
        ("odf", "f4", (_TERMS, WIDTH)),
        ("right", "f4", (_TERMS, WIDTH)),
        ("weights", "f4", (_TERMS, WIDTH)),
        ("reciprocals", "f4", (_TERMS, WIDTH)),  # of the factor's diagonal
        ("amplitudes", "f4", (CONSTRAINTS, WIDTH)),  # of the ODF, at the constraints
        ("guess", "f4", (CONSTRAINTS, WIDTH)),  # of those amplitudes
        ("active", "f4", (CONSTRAINTS, WIDTH)),  # 1 where the penalty applies
        ("changes", "f4", (CONSTRAINTS, WIDTH)),
        ("moments", "f4", (_MOMENTS, WIDTH)),  # the harmonics, summed over the active constraints
        ("added", "f4", (_MOMENTS, WIDTH)),
        ("factor", "f4", (_TERMS * (_TERMS + 1), WIDTH)),
        ("changed", "i8", (CONSTRAINTS,)),
    ],
    align=True,
)


class Problem(NamedTuple):
    """The float32 tables of one scan. The first five matrices are laid out by ``in_blocks``.

    A product of two harmonics is a short sum of harmonics of up to twice the order. So the penalty's part of
    the normal equations follows from the moments, which are far fewer than its entries.
    """

    terms: int
    to_right: np.ndarray  # from the signal to the right side of the normal equations
    to_amplitudes: np.ndarray  # from the ODF to the constraints
    to_moments: np.ndarray  # from the active constraints
    right_to_guess: np.ndarray  # these two give the splitting's ODF
    amplitudes_to_guess: np.ndarray
    shrinkage: np.float32  # of a negative amplitude, in a step of the splitting
    normal: np.ndarray  # the lower triangle without the penalty, row after row
    ends: np.ndarray  # per entry of it, where its part of the next two arrays ends
    moment_numbers: np.ndarray
    moment_weights: np.ndarray


def pose_problem(order: int, design: np.ndarray, ridge: float, penalty: float) -> Problem:
    """Return the tables for minimizing |design x - signal|² + ridge |x|² + penalty |negative amplitudes|².

    ``design`` is (volumes, terms), and the amplitudes are those at ``hemisphere(CONSTRAINTS)``.
    """
    normal = design.T @ design + ridge * np.eye(design.shape[1])
    constraints = np.sqrt(penalty) * basis(order, hemisphere(CONSTRAINTS))
    stiffest = constraints.T @ constraints
    coupling = 0.7 * np.sqrt(np.linalg.eigvalsh(normal)[0] / stiffest[0, 0])
    inverse, products = np.linalg.inv(normal + coupling * stiffest), _harmonic_products(order)
    return Problem(
        terms=len(normal),
        to_right=in_blocks(design.T),
        to_amplitudes=in_blocks(constraints),
        to_moments=in_blocks(penalty * basis(2 * order, hemisphere(CONSTRAINTS)).T),
        right_to_guess=in_blocks(inverse),
        amplitudes_to_guess=in_blocks(coupling * inverse @ constraints.T),
        shrinkage=np.float32(coupling / (1 + coupling)),
        normal=normal[np.tril_indices(len(normal))].astype(np.float32),
        ends=np.cumsum(np.count_nonzero(products, axis=1)).astype(np.uint32),
        moment_numbers=np.nonzero(products)[1].astype(np.uint8),
        moment_weights=products[products != 0].astype(np.float32),
    )


@cache
def _harmonic_products(order: int) -> np.ndarray:
    """Return, per pair of harmonics in a lower triangle, their product in harmonics of twice the order."""
    wide = basis(2 * order, hemisphere(3 * term_count(2 * order)))
    rows, columns = np.tril_indices(term_count(order))
    products = np.linalg.solve(wide.T @ wide, wide.T @ (wide[:, rows] * wide[:, columns])).T
    return np.where(np.abs(products) > 1e-9, products, 0)


@inner
def _guess(p: Problem, s: Any) -> None:
    """Fill ``amplitudes`` with numbers whose signs are nearly those of the solution's amplitudes."""
    shrinkage = filled(p.shrinkage)
    multiply(p.right_to_guess, s.right, s.weights, None)
    multiply(p.to_amplitudes, s.weights, s.guess, None)
    for _ in range(_GUESSES):
        for d in range(CONSTRAINTS):
            guess = load(s.guess, d)
            shrunk = larger(guess, shrinkage * guess)
            store(s.changes, d, shrunk + shrunk - guess)
            store(s.guess, d, guess - filled(_RELAXATION) * shrunk)
        multiply(p.amplitudes_to_guess, s.changes, s.odf, None)
        for c in range(p.terms):
            store(s.odf, c, load(s.odf, c) + load(s.weights, c))
        multiply(p.to_amplitudes, s.odf, s.amplitudes, None)
        for d in range(CONSTRAINTS):
            store(s.guess, d, load(s.guess, d) + filled(_RELAXATION) * load(s.amplitudes, d))
    for d in range(CONSTRAINTS):
        store(s.amplitudes, d, load(s.guess, d))


@inner
def _begin(p: Problem, signals: np.ndarray, s: Any) -> None:
    """Set up the normal equations with no constraint active."""
    multiply(p.to_right, signals, s.right, None)
    for d in range(CONSTRAINTS):
        store(s.active, d, filled(0))
    for m in range(_MOMENTS):
        store(s.moments, m, filled(0))


@inner
def _update_constraints(p: Problem, s: Any) -> bool:
    """Penalize where ``amplitudes`` are negative, and only there. Return whether that changed anything."""
    zero, count = filled(0), 0
    for d in range(CONSTRAINTS):
        negative = where_less(load(s.amplitudes, d), zero, filled(1), zero)
        change = negative - load(s.active, d)
        store(s.active, d, negative)
        store(s.changes, count, change)
        s.changed[count] = d
        count += any_less(zero, change * change)
    multiply(p.to_moments, s.changes, s.added, s.changed[:count])
    for m in range(len(p.to_moments) * p.to_moments.shape[2]):
        store(s.moments, m, load(s.moments, m) + load(s.added, m))
    return count > 0


@inner
def _assemble(p: Problem, s: Any) -> None:
    """Fill the lower triangle of ``factor`` with the normal matrix, and the next row with the right side."""
    entry, start = np.uint64(0), np.uint32(0)  # unsigned indices need no check
    for i in range(p.terms):
        for j in range(i + 1):
            total, end = filled(p.normal[entry]), p.ends[entry]
            for n in range(start, end):
                total = total + filled(p.moment_weights[n]) * load(s.moments, p.moment_numbers[n])
            store(s.factor, i * p.terms + j, total)
            entry, start = entry + np.uint64(1), end
        store(s.factor, p.terms * p.terms + i, load(s.right, i))


@inner
def _solve(terms: int, s: Any) -> None:
    """Fill ``odf`` by Gaussian elimination, four rows at a time. Rows past the right side hold zeros."""
    factor = s.factor
    for j in range(terms):
        for k in range(j):
            store(s.weights, k, load(factor, j * terms + k) * load(s.reciprocals, k))
        for i in range(j, terms + 1, 4):
            r0, r1, r2, r3 = i * terms, (i + 1) * terms, (i + 2) * terms, (i + 3) * terms
            a, b = load(factor, r0 + j), load(factor, r1 + j)
            c, d = load(factor, r2 + j), load(factor, r3 + j)
            for k in range(j):
                weight = load(s.weights, k)
                a, b = a - weight * load(factor, r0 + k), b - weight * load(factor, r1 + k)
                c, d = c - weight * load(factor, r2 + k), d - weight * load(factor, r3 + k)
            store(factor, r0 + j, a)
            store(factor, r1 + j, b)
            store(factor, r2 + j, c)
            store(factor, r3 + j, d)
        store(s.reciprocals, j, filled(1) / larger(load(factor, j * terms + j), filled(1e-9)))
    for j in range(terms - 1, -1, -1):
        known = load(factor, terms * terms + j) * load(s.reciprocals, j)
        store(s.odf, j, known)
        for k in range(j):
            rest = load(factor, terms * terms + k)
            store(factor, terms * terms + k, rest - known * load(factor, j * terms + k))


@inner
def deconvolve_like(p: Problem, odf: np.ndarray, signals: np.ndarray, s: Any) -> None:
    """Fill ``odf`` of a SCRATCH record from (volumes, WIDTH) signals, penalized where one ODF is negative."""
    _begin(p, signals, s)
    for c in range(p.terms):
        store(s.odf, c, filled(odf[c]))
    multiply(p.to_amplitudes, s.odf, s.amplitudes, None)
    _update_constraints(p, s)
    _assemble(p, s)
    _solve(p.terms, s)


@kernel
def deconvolve_voxels(
    p: Problem, signals: np.ndarray, odfs: np.ndarray, batch: np.ndarray, scratch: np.ndarray
) -> None:
    """Fill (n, terms) ``odfs`` from (n, volumes) ``signals``. ``batch`` is (volumes, WIDTH) scratch."""
    s = scratch[0]
    for first in range(0, len(signals), WIDTH):
        take_batch(signals, first, batch)
        _begin(p, batch, s)
        _guess(p, s)
        for done in range(_MOST_ROUNDS):
            if not _update_constraints(p, s) and done:
                break
            _assemble(p, s)
            _solve(p.terms, s)
            multiply(p.to_amplitudes, s.odf, s.amplitudes, None)
        put_batch(s.odf, first, odfs)
