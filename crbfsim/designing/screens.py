"""Proposes a candidate, by screens that cost far less than an estimate.

A candidate has wholly new shifts with few short cycles, or else it is the best code with a few shifts changed. A
trapping set or a codeword exists only while its cycles close, so a new shift for one of its circulants breaks it.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from crbfsim.channel.frames import generator_key
from crbfsim.codes.base_matrix import BaseMatrix
from crbfsim.codes.code import Code
from crbfsim.codes.matrix import first_repeat
from crbfsim.designing.cycles import CycleCost, Weighing, harmful_walks
from crbfsim.designing.family import Family
from crbfsim.estimation.arithmetic import inverse_cdf, uniforms
from crbfsim.lifting.walks import Walks
from crbfsim.trapping.codewords import light_codewords
from crbfsim.trapping.search import codeword_steps, search_steps

_PER_BIT = (1.5, 4.0)  # the ranges from which a candidate draws its `Weighing`
_PER_ACE = (1.0, 2.5)
_STEPS = 4000  # of an annealing
_LEAST_SWEEPS = 12
_MOST_CHANGES = 3  # of the best code's shifts
_BEST_GROWTHS = 3  # among which a changed shift is drawn
_REPAIRS = 8  # of a candidate that a screen has refused
_GLANCE = 0.25  # the work of a search for codewords, over that of an estimate's own
_CODEWORD_SEED = 2**32  # which no estimate's own has

_walks_of: WeakKeyDictionary[Code, Walks] = WeakKeyDictionary()


def blame_of(base: BaseMatrix, sets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each circulant, its part in some weighted sets of bits, which are rows of 0 and 1.

    A set's weight is spread over its edges to the checks that it meets more than once, since those make its cycles.
    """
    z = base.lifting
    r = np.arange(z)
    on_edges = sets[:, z * base.columns[:, None] + (r + base.shifts[:, None]) % z]  # (set, circulant, row)
    on_checks = np.stack([on_edges[:, base.rows == row].sum(axis=1) for row in range(base.shape[0])], axis=1)
    inner_edges = (on_edges * (on_checks[:, base.rows] > 1)).sum(axis=2)
    return (weights[:, None] * inner_edges / np.maximum(1, inner_edges.sum(axis=1, keepdims=True))).sum(axis=0)


def _break(cost: CycleCost, family: Family, blame: np.ndarray, key: int) -> None:
    """Change a shift that is much to blame, to one of those that close the fewest cycles."""
    for_edge, for_growth = uniforms(key, 2)
    chances = blame[family.free] ** 2 if blame[family.free].any() else np.ones(len(family.free))
    edge = family.free[inverse_cdf(chances, for_edge)]
    growths = 1 + np.argsort(cost.by_growth(edge)[1:], kind="stable")[:_BEST_GROWTHS]
    cost.grow(edge, growths[int(for_growth * len(growths))])


def too_light_word(code: Code, is_too_light: Callable[[int], bool], effort: float) -> np.ndarray | None:
    """The lightest codeword found, as 0 and 1, if the number of its ones that are sent `is_too_light`."""
    by_weight = light_codewords(code, effort * codeword_steps(code, search_steps(code)), seed=_CODEWORD_SEED)
    copies = np.bincount(code.sent_bits, minlength=code.n)
    words = [word for of_weight in by_weight.values() for word in of_weight]
    lightest = min(words, key=lambda word: copies[word].sum(), default=None)
    if lightest is None or not is_too_light(int(copies[lightest].sum())):
        return None
    return np.isin(np.arange(code.n), lightest)


def _refusal(family: Family, shifts: np.ndarray, is_too_light: Callable[[int], bool]) -> np.ndarray | None:
    """None if the code keeps its edges and its k, and no light codeword is found. Otherwise what is to blame."""
    base = family.base._replace(shifts=shifts)
    anything = np.ones(len(shifts))
    if first_repeat(base.rows, base.columns * base.lifting + shifts) is not None:
        return anything
    code = family.code(shifts)
    if code.k != family.first.k:
        return anything
    word = too_light_word(code, is_too_light, _GLANCE)
    return None if word is None else blame_of(base, word[None], weights=np.ones(1))


def candidate_shifts(
    family: Family, best: np.ndarray, blame: np.ndarray | None, is_too_light: Callable[[int], bool], key: int
) -> np.ndarray | None:
    """Wholly new ones without `blame`. None if the screens refuse them, and all their repairs."""
    if family.first not in _walks_of:
        _walks_of[family.first] = harmful_walks(family.base)
    for_bit, for_ace, for_changes = uniforms(key, 3)
    weighing = Weighing(float(np.interp(for_bit, (0, 1), _PER_BIT)), float(np.interp(for_ace, (0, 1), _PER_ACE)))
    cost = CycleCost(_walks_of[family.first], weighing, family.base._replace(shifts=best))
    if blame is None:
        cost.anneal(family.free, max(_LEAST_SWEEPS, _STEPS // len(family.free)), generator_key(key, "annealing"))
    else:
        for change in range(1 + int(for_changes * _MOST_CHANGES)):
            _break(cost, family, blame, generator_key(key, "change", change))
    for repair in range(_REPAIRS):
        if (to_blame := _refusal(family, cost.shifts, is_too_light)) is None:
            return None if np.array_equal(cost.shifts, best) else cost.shifts
        _break(cost, family, to_blame, generator_key(key, "repair", repair))
    return None
