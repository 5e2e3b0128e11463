"""The Tanner graph of a parity-check matrix, as the CSR arrays that kernels read."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from crbfsim.native.pointers import SLOT_SCALE
from crbfsim.native.records import Indices, Slots


class TannerGraph(NamedTuple):
    """Edges are numbered row by row. All arrays are int32, and every list is in ascending order.

    The bits of check j are `row_bits[row_start[j]:row_start[j + 1]]`, and those indices are its edges.
    The checks of bit i are `col_checks[col_start[i]:col_start[i + 1]]`; `col_edges` has their edges.
    """

    n: int
    m: int
    edges: int
    row_start: np.ndarray
    row_bits: np.ndarray
    col_start: np.ndarray
    col_checks: np.ndarray
    col_edges: np.ndarray


def tanner_graph(h: sp.csr_array) -> TannerGraph:
    m, n = h.shape
    col_edges = np.argsort(h.indices, kind="stable")
    col_start = np.concatenate([[0], np.cumsum(np.bincount(h.indices, minlength=n))])
    col_checks = np.repeat(np.arange(m), np.diff(h.indptr))[col_edges]
    arrays = [np.array(array, np.int32) for array in (h.indptr, h.indices, col_start, col_checks, col_edges)]
    for array in arrays:
        array.flags.writeable = False  # kernels trust these indices
    return TannerGraph(int(n), int(m), int(h.nnz), *arrays)


class Graph(NamedTuple):
    """A `TannerGraph` as kernels take it, with three more arrays that make them faster."""

    n: int
    m: int
    edges: int
    row_start: Indices
    row_bits: Indices
    col_start: Indices
    col_checks: Indices
    col_edges: Indices
    row_slots: Slots  # row_bits again, in a form that indexes vectors faster
    sum_slots: Slots  # the same, but n on the first edge of each bit: where a sum over its edges goes on from
    run_end: Indices  # of each check: the next one of another degree, or m


def kernel_graph(graph: TannerGraph) -> Graph:
    sums = graph.row_bits.copy()
    has_checks = np.diff(graph.col_start) > 0
    first_edges = graph.col_edges[graph.col_start[:-1][has_checks]]
    sums[first_edges] = graph.n
    row_degrees = np.diff(graph.row_start)
    ends = np.flatnonzero(np.diff(row_degrees, append=-1)) + 1
    run_end = np.repeat(ends, np.diff(ends, prepend=0)).astype(np.int32)
    return Graph(*graph, row_slots=SLOT_SCALE * graph.row_bits, sum_slots=SLOT_SCALE * sums, run_end=run_end)


def scratch_vectors(graph: TannerGraph | Graph) -> int:
    """The memory that a kernel gets for each thread, in vectors. Only ordered statistics need more."""
    return 3 * graph.edges + 24 * graph.n + 8 * graph.m + 4096
