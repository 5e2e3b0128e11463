"""The girth of a Tanner graph, and its numbers of 4- and 6-cycles."""

import numpy as np
import scipy.sparse as sp

from crbfsim.native.jit import compiled

_MAX_STEPS = 3e9  # of the sparse products; beyond it the cycles are not counted
_STEPS_AT_ONCE = 2e7


@compiled
def _girth(start: np.ndarray, neighbours: np.ndarray, degree: np.ndarray) -> int:
    """Search from each node in turn, then delete it and whatever that leaves dangling."""
    size = len(degree)
    alive, seen = np.ones(size, np.bool_), np.full(size, -1, np.int64)
    depth, parent, queue = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    best = size + 1
    for root in range(size):
        if not alive[root]:
            continue
        seen[root], depth[root], parent[root], queue[0] = root, 0, -1, root
        head, tail = 0, int(degree[root] > 1)
        while head < tail and 2 * depth[queue[head]] + 2 < best:
            node = queue[head]
            head += 1
            for other in neighbours[start[node] : start[node + 1]]:
                if alive[other] and other != parent[node]:
                    if seen[other] == root:
                        best = min(best, depth[node] + depth[other] + 1)
                    else:
                        seen[other], depth[other], parent[other], queue[tail] = (root, depth[node] + 1, node, other)
                        tail += 1
        alive[root], queue[0], tail = False, root, 1
        while tail:
            tail -= 1
            for other in neighbours[start[queue[tail]] : start[queue[tail] + 1]]:
                degree[other] -= 1
                if alive[other] and degree[other] <= 1:
                    alive[other], queue[tail] = False, other
                    tail += 1
    return best if best <= size else 0


def girth(h: sp.csr_array) -> int | None:
    """The length of the shortest cycle, or None in a graph without one."""
    both = sp.block_array([[None, h], [h.T, None]], format="csr")
    start = both.indptr.astype(np.int64)
    return int(_girth(start, both.indices.astype(np.int64), np.diff(start))) or None


def short_cycles(h: sp.csr_array) -> tuple[int | None, int | None]:
    """The numbers of 4- and 6-cycles, each None where the matrix is too dense to count them in seconds."""
    h = min((h.astype(np.int64), h.T.tocsr().astype(np.int64)), key=lambda side: (side.sum(axis=0) ** 2.0).sum())
    degree = h.sum(axis=0)
    if (degree**2.0).sum() > 5 * _STEPS_AT_ONCE:
        return None, None
    shared = sp.triu(h @ h.T, k=1, format="csr")  # the columns common to each pair of rows
    four = int((shared.data * (shared.data - 1)).sum()) // 2
    steps = float(np.diff(shared.indptr)[shared.indices].sum())
    if steps > _MAX_STEPS:
        return four, None
    # A 6-cycle is three rows and a different column for each pair of them. Count all choices of columns,
    # then take out those in which one column, common to all three rows, serves twice.
    rows = max(1, int(h.shape[0] * _STEPS_AT_ONCE / (steps + _STEPS_AT_ONCE)))
    parts = (shared[first : first + rows] for first in range(0, h.shape[0], rows))
    choices = sum(int((part @ shared).multiply(part).sum()) for part in parts)
    twice = int((h.multiply(degree - 2).tocsr() @ h.T).multiply(shared).sum())
    triples = int((degree * (degree - 1) * (degree - 2)).sum()) // 6
    return four, choices - twice + 2 * triples
