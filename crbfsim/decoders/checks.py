"""Pieces of check-node updates that several decoders share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from crbfsim.native.jit import expanded, inline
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


def for_each_check(function: Callable[..., None]) -> Any:
    """Make `sweep(g, scratch, state)`, which calls `function(g, j, first_edge, degree, scratch, state)` in order.

    For the commonest low degrees the degree is a constant, so that loops unroll and the scratch is registers.
    """
    update = expanded(function)

    def unrolled(degree: int) -> Any:
        room = SLOTS * degree

        def run(g: Graph, j: int, like: Pointer, state: Any) -> int:
            scratch, first = on_stack(room, like), g.row_start[j]
            while j < g.m and g.row_start[j + 1] == first + degree:
                update(g, j, first, np.int64(degree), scratch, state)
                j, first = j + 1, first + degree
            return j

        return inline(run)

    run_of_6, run_of_7, run_of_8 = unrolled(6), unrolled(7), unrolled(8)

    def sweep(g: Graph, scratch: Pointer, state: Any) -> None:
        j = np.int64(0)
        while j < g.m:
            degree = g.row_start[j + 1] - g.row_start[j]
            if degree == 6:
                j = run_of_6(g, j, scratch, state)
            elif degree == 7:
                j = run_of_7(g, j, scratch, state)
            elif degree == 8:
                j = run_of_8(g, j, scratch, state)
            else:
                update(g, j, g.row_start[j], degree, scratch, state)
                j += 1

    return inline(sweep)
