"""The closed walks of a protograph that never turn back along the edge by which they came.

Add the shift of each edge that a walk takes from a check to a bit, and subtract those that it takes the other way.
The walk lifts to cycles of its own length or less just if that sum is 0 modulo Z, and every cycle comes from such a
walk (Fossorier, IEEE Trans. Inf. Theory 50(8), 2004).

A walk's ACE (approximate cycle extrinsic message degree) is the sum of degree - 2 over its bits: the edges by which the
rest of the graph can help them (Tian, Jones, Villasenor and Wesel, IEEE Trans. Commun. 52(8), 2004).
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from crbfsim.codes.base_matrix import BaseMatrix
from crbfsim.errors import InputError
from crbfsim.steps import step

_MOST_WALKS = 3_000_000  # that are held at once
_HASH_BITS = 56


class Walks(NamedTuple):
    """Of walks that have the same sum, only the shortest is listed."""

    sums: sp.csr_array  # (walk, edge): the factor of that edge's shift in the walk's sum
    length: np.ndarray
    ace: np.ndarray

    def take(self, chosen: np.ndarray) -> "Walks":
        return Walks._make(each[chosen] for each in self)


def _turns(nodes: np.ndarray) -> sp.csr_array:
    """(edge, edge): where a walk can go on, given the node at one end of each edge."""
    incidence = sp.csr_array((np.ones(len(nodes), np.int64), (np.arange(len(nodes)), nodes)))
    turns = incidence @ incidence.T - sp.eye_array(len(nodes), dtype=np.int64)
    turns.eliminate_zeros()
    return turns.tocsr()


def _check_count(walks: int, length: int) -> None:
    if walks > _MOST_WALKS:
        raise InputError(f"its base has too many closed walks of up to {length} edges to list them")


def _ace(base: BaseMatrix, walks: np.ndarray) -> np.ndarray:
    """Every other edge of a walk leads to a bit."""
    return (np.bincount(base.columns) - 2)[base.columns[walks[:, ::2]]].sum(axis=1)


def _closed_from(first: int, base: BaseMatrix, turns: tuple, longest: int, most_with_ace: float) -> list:
    """An array (walk, step) of edges for each length. They begin at the check of `first`, and take no lower edge."""
    walks = np.array([[first]], np.int32)
    closed = []
    for length in range(2, longest + 1):
        if not len(walks):
            closed += [np.empty((0, each), np.int32) for each in range(length, longest + 1) if each % 2 == 0]
            break
        at_this_end = turns[length % 2]
        _check_count(np.diff(at_this_end.indptr)[walks[:, -1]].sum(), longest)
        walk, edge = at_this_end[walks[:, -1]].nonzero()
        walks = np.column_stack([walks[walk], edge])[edge >= first]
        if most_with_ace < math.inf:
            walks = walks[length + _ace(base, walks) <= most_with_ace]
        if length % 2 == 0:
            last = walks[:, -1]
            closed.append(walks[(base.rows[last] == base.rows[first]) & (last != first)])
    return closed


def _sums(walks: np.ndarray, edges: int) -> sp.csr_array:
    count, length = walks.shape
    signs = np.tile(np.array([1, -1], np.int64), count * length // 2)
    sums = sp.csr_array((signs, (np.repeat(np.arange(count), length), walks.ravel())), shape=(count, edges))
    sums.eliminate_zeros()
    return sums


def closed_walks(base: BaseMatrix, longest: int, most_with_ace: float = math.inf) -> Walks:
    """Those of up to `longest` edges whose length plus ACE is at most `most_with_ace`. The shortest come first."""
    edges = len(base.rows)
    turns = _turns(base.columns), _turns(base.rows)
    by_first = []
    with step("listing the closed walks", total=edges) as progress:
        for first in range(edges):
            by_first.append(_closed_from(first, base, turns, longest, most_with_ace))
            _check_count(sum(len(walks) for closed in by_first for walks in closed), longest)
            progress.done = first
    by_length = [np.concatenate(same_length) for same_length in zip(*by_first, strict=True)]
    sums = sp.vstack([_sums(walks, edges) for walks in by_length], format="csr")
    length = np.concatenate([np.full(*walks.shape) for walks in by_length])
    keys = (np.random.PCG64(0).random_raw(edges) >> np.uint64(64 - _HASH_BITS)).astype(np.int64)
    _, distinct = np.unique(abs(sums @ keys), return_index=True)  # a sum and its negative are one condition
    distinct.sort()
    ace = np.concatenate([_ace(base, walks) for walks in by_length])
    return Walks(sums, length, ace).take(distinct)


def least_lifting(base: BaseMatrix, girth: int) -> int:
    """A lower bound on Z, in the manner of Moore: all walks of under girth / 2 edges from one node must end apart."""
    least = 1
    for own, other in (base.rows, base.columns), (base.columns, base.rows):
        ends = [np.equal.outer(nodes, np.arange(nodes.max() + 1)).astype(float) for nodes in (own, other)]
        turns = _turns(own), _turns(other)
        arriving = ends[0].T  # (first node, last edge): the number of walks
        reached = [np.eye(len(arriving)), np.zeros((len(arriving), other.max() + 1))]  # (first node, last node)
        for length in range(1, girth // 2):
            reached[length % 2] += arriving @ ends[length % 2]
            arriving = arriving @ turns[length % 2]
        least = max(least, *(int(each.max()) for each in reached))
    return least
