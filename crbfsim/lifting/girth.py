"""Lifts a protograph to a quasi-cyclic code that has a given girth."""

import time
import warnings

import numpy as np

from crbfsim.codes.base_matrix import BaseMatrix, lifted
from crbfsim.codes.code import Code
from crbfsim.codes.matrix import check_size
from crbfsim.errors import AssumptionWarning, InputError
from crbfsim.formats.protograph import Protograph
from crbfsim.lifting.search import ShiftSearch
from crbfsim.lifting.walks import Walks, closed_walks, least_lifting
from crbfsim.steps import step

LEAST_GIRTH = 4
_GLANCE = 0.05  # the share of the time limit that a lower girth gets, once the one asked for has failed


def _searched(walks: Walks, lifting: int, seed: int, seconds: float) -> np.ndarray | None:
    """Shifts under which none of the walks closes. The time decides only when to give up, and never what is found."""
    search = ShiftSearch(walks, lifting, seed)
    found = search.advance()  # which may compile
    deadline = time.monotonic() + seconds
    with step("searching for shifts"):
        while not found and time.monotonic() < deadline:
            found = search.advance()
    return search.shifts if found else None


def _unshifted(edges: np.ndarray, lifting: int) -> BaseMatrix:
    rows, columns = (np.repeat(each, edges[edges > 0]) for each in np.nonzero(edges))
    return BaseMatrix(lifting, edges.shape, rows, columns, shifts=np.zeros(len(rows), np.int64))


def _without_parallel_edges(edges: np.ndarray, lifting: int, seed: int) -> BaseMatrix:
    """Lift by a small factor of Z first, as the AR4JA codes are, so that each block is a single circulant."""
    most = int(edges.max())
    factor = next((each for each in range(most, lifting + 1) if lifting % each == 0), lifting)
    if most > 1 and factor == lifting:
        raise InputError(
            f"it has {most} parallel edges, which are parted by a first lifting. So Z needs a proper factor of {most} "
            f"or more, as {most * max(2, -(-lifting // most))} has"
        )
    base = _unshifted(edges, factor)
    if most == 1:
        return base._replace(lifting=lifting)
    generator = np.random.PCG64(seed)
    shifts = [np.argsort(generator.random_raw(factor), kind="stable")[:count] for count in edges[edges > 0]]
    warnings.warn(
        f"a first lifting by {factor} parts the parallel edges, so the circulants have the size {lifting // factor}",
        AssumptionWarning,
        stacklevel=2,
    )
    return _unshifted(lifted(base._replace(shifts=np.concatenate(shifts))).toarray(), lifting // factor)


def _check_possible(base: BaseMatrix, walks: Walks, girth: int) -> None:
    always_closed = walks.length[np.diff(walks.sums.indptr) == 0]
    if always_closed.size:
        shortest = always_closed.min()
        raise InputError(
            f"no Z gives girth {girth}: a closed walk of {shortest} edges takes each of its edges as often one way as "
            f"the other, so it is a cycle under any shifts. The most is girth {shortest}"
        )
    least = least_lifting(base, girth)
    if base.lifting < least:
        raise InputError(
            f"girth {girth} needs circulants of size {least} or more, since so many paths of under {girth // 2} edges "
            "lead from one node into one block"
        )


def _best_found(base: BaseMatrix, walks: Walks, seed: int, seconds: float) -> int:
    """The highest girth that is found at a glance, below the one that the walks stand for."""
    for girth in range(walks.length.max(), LEAST_GIRTH, -2):
        shorter = np.flatnonzero(walks.length < girth)
        if _searched(walks.take(shorter), base.lifting, seed, seconds) is not None:
            return girth
    return LEAST_GIRTH


def _without_zeros(base: BaseMatrix) -> BaseMatrix:
    """Turn each block column, where it can be, so that no shift is 0. Some readers take a 0 for an empty block."""
    is_taken = np.zeros((base.shape[1], base.lifting), bool)
    is_taken[base.columns, base.shifts] = True
    return base._replace(shifts=(base.shifts - is_taken.argmin(axis=1)[base.columns]) % base.lifting)


def lifted_with_girth(protograph: Protograph, lifting: int, girth: int, *, seed: int, seconds: float) -> Code:
    """Its girth is at least the one asked for. Each node of the protograph stands for `lifting` nodes."""
    if girth % 2:
        raise InputError(f"a Tanner graph's cycles have even lengths, so its girth cannot be {girth}")
    checks, bits = protograph.edges.shape
    check_size(checks * lifting, bits * lifting, int(protograph.edges.sum()) * lifting)
    base = _without_parallel_edges(protograph.edges, lifting, seed)
    walks = closed_walks(base, longest=girth - 2)
    _check_possible(base, walks, girth)
    shifts = _searched(walks, base.lifting, seed, seconds)
    if shifts is None:
        best = _best_found(base, walks, seed, _GLANCE * seconds)
        raise InputError(
            f"found no shifts for girth {girth} in {seconds:g} s, which is no proof that there are none. The best "
            f"found is girth {best}; ask for that, or raise Z or --max-time"
        )
    punctured = (lifting * protograph.punctured[:, None] + np.arange(lifting)).ravel()
    return Code(lifted(_without_zeros(base._replace(shifts=shifts))), punctured=punctured)
