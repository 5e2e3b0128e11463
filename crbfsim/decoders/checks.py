"""Pieces of check-node updates that several decoders share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from crbfsim.native.jit import inline
from crbfsim.native.job import Graph, Job, new_vectors
from crbfsim.native.simd import Pointer, Vec, maximum, minimum, on_stack

SLOTS = 3  # scratch vectors for each edge of a check


@inline
def two_smallest(least: Vec, second: Vec, value: Vec) -> tuple[Vec, Vec]:
    """Take `value` into a running least and second least.

    The least over a check's other bits is then `second` for the bit that holds `least`, and `least` for the rest.
    """
    return minimum(least, value), minimum(second, maximum(least, value))


@inline
def check_scratch(job: Job, g: Graph, like: Any) -> Pointer:
    degree = 0
    for j in range(g.m):
        degree = max(degree, g.row_start[j + 1] - g.row_start[j])
    return new_vectors(job, SLOTS * degree, like)


def for_each_check(update: Callable[..., None]) -> Any:
    """Make `sweep(g, scratch, state)`, which calls `update(g, j, first_edge, degree, scratch, state)` in order.

    For the commonest low degrees the degree is a constant, so that loops unroll and the scratch is registers.
    """

    def sweep(g: Graph, scratch: Pointer, state: Any) -> None:
        for j in range(g.m):
            first = g.row_start[j]
            degree = g.row_start[j + 1] - first
            if degree == 6:
                update(g, j, first, np.int64(6), on_stack(24, scratch), state)
            elif degree == 7:
                update(g, j, first, np.int64(7), on_stack(24, scratch), state)
            elif degree == 8:
                update(g, j, first, np.int64(8), on_stack(24, scratch), state)
            else:
                update(g, j, first, degree, scratch, state)

    return inline(sweep)
