"""Pieces of check-node updates that several decoders share."""

from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from crbfsim.codes.code import Code
from crbfsim.codes.graph import Graph
from crbfsim.native.jit import expanded, inline
from crbfsim.native.job import Job, new_vectors
from crbfsim.native.pointers import Pointer, on_stack, prefetch
from crbfsim.native.simd import BLOCK, Vec, lane_count, maximum, minimum

SCRATCH = 3  # scratch vectors for each edge of a check
_LONG = 4096  # bits, from which two vectors for each outgrow a core's own caches
_AHEAD = 36  # edges between the prefetch of a vector and its use
USUAL_DEGREES = (6, 7, 8)  # of checks, for which every kernel's loops are unrolled
MANY_DEGREES = (3, 4, 5, 6, 7, 8, 9, 10, 19)  # those of 5G's checks
_MOST_IN_REGISTERS = 10  # edges of a check whose scratch fits into the 32 vector registers
_WORTH_UNROLLING = 0.25  # the share of the edges that more degrees must add, for they take longer to compile
_TOP_BIT = 63  # of a set of degrees that is held in an int64; it stands for all higher degrees too

_degrees_of: WeakKeyDictionary[Code, tuple[int, ...]] = WeakKeyDictionary()


class Totals(NamedTuple):
    """Over the messages that a check has seen so far."""

    min1: Vec
    min2: Vec
    signs: Vec  # its sign is the product of theirs


class CheckMessages(NamedTuple):
    """The two messages of a check, before a bit's own sign is taken out."""

    min1: Vec
    from_min1: Vec  # for every bit but the one that holds the first minimum
    from_min2: Vec  # for that bit


@inline
def two_minima(min1: Vec, min2: Vec, value: Vec) -> tuple[Vec, Vec]:
    """Take `value` into a running first and second minimum.

    The minimum over a check's other bits is then `min2` for the bit that holds `min1`, and `min1` for the rest.
    """
    return minimum(min1, value), minimum(min2, maximum(min1, value))


@inline
def check_scratch(job: Job, g: Graph, element: Any) -> Pointer:
    """Scratch vectors for the largest check."""
    degree = 0
    for j in range(g.m):
        degree = max(degree, g.row_start[j + 1] - g.row_start[j])
    return new_vectors(job, SCRATCH * degree, element)


def is_long(n: int) -> bool:
    """Whether fetching ahead pays on a code of n bits."""
    return n >= _LONG


def degrees_to_unroll(code: Code) -> tuple[int, ...]:
    """`MANY_DEGREES` if that pays on this code, and otherwise `USUAL_DEGREES`. It is worked out once for each code."""
    if code not in _degrees_of:
        degrees = np.diff(code.graph.row_start)
        is_added = np.isin(degrees, MANY_DEGREES) & ~np.isin(degrees, USUAL_DEGREES)
        pays = degrees[is_added].sum() > _WORTH_UNROLLING * code.graph.edges
        _degrees_of[code] = MANY_DEGREES if pays else USUAL_DEGREES
    return _degrees_of[code]


@inline
def _fetch_ahead(g: Graph, first: int, degree: int, by_bit: tuple[Pointer, ...]) -> None:
    if first + _AHEAD + degree <= g.edges:
        for k in range(degree):
            for vectors in by_bit:
                prefetch(vectors + g.row_slots[first + _AHEAD + k])


def _in_turn(runs: list[Any]) -> Any:
    """One piece of a kernel that calls each of the `runs`. Numba cannot loop over functions."""
    if len(runs) == 1:
        return runs[0]
    middle = len(runs) // 2
    first = _in_turn(runs[:middle])
    second = _in_turn(runs[middle:])

    def both(g: Graph, start: int, memory: Pointer, state: Any, by_bit: tuple[Pointer, ...]) -> None:
        first(g, start, memory, state, by_bit)
        second(g, start, memory, state, by_bit)

    return expanded(both)


def for_each_check(
    function: Callable[..., None],
    long: bool,
    degrees: tuple[int, ...] = USUAL_DEGREES,
    *,
    beyond_registers: Callable[..., None] | None = None,
) -> Any:
    """Make `sweep(g, scratch, state, by_bit)`, which calls `function(g, j, first, degree, scratch, state)` in order.

    The edges of check j are numbered from `first` on.
    For the given `degrees` the degree is a constant, so that loops unroll and the scratch is registers.
    For other degrees, and for those too high for the registers, `beyond_registers` replaces `function` if it is given.
    `by_bit` holds the arrays that `function` indexes by bit. For a `long` code their vectors are fetched ahead,
    which would slow a short one.
    """
    update_in_memory = expanded(beyond_registers or function)

    def unrolled(degree: int) -> Any:
        room = SCRATCH * degree
        fits_registers = degree <= _MOST_IN_REGISTERS
        update = expanded(function) if fits_registers else update_in_memory

        def run(g: Graph, start: int, memory: Pointer, state: Any, by_bit: tuple[Pointer, ...]) -> None:
            """Update the run of checks from `start` on, if they have this degree."""
            in_memory = not fits_registers and lane_count(memory) > BLOCK  # of integers, LLVM would spill far more
            scratch = memory if in_memory else on_stack(room, memory)
            first = g.row_start[start]
            if g.row_start[start + 1] - first == degree:
                for j in range(start, g.run_end[start]):
                    if long:
                        _fetch_ahead(g, first, degree, by_bit)
                    update(g, j, first, np.int64(degree), scratch, state)
                    first += degree

        return inline(run)

    unrolled_runs = _in_turn([unrolled(degree) for degree in degrees])
    unrolled_degrees = sum(1 << degree for degree in degrees)

    def sweep(g: Graph, scratch: Pointer, state: Any, by_bit: tuple[Pointer, ...]) -> None:
        start = np.int64(0)
        while start < g.m:  # over the runs of checks that have one degree
            degree = g.row_start[start + 1] - g.row_start[start]
            if (unrolled_degrees >> min(degree, _TOP_BIT)) & 1:
                unrolled_runs(g, start, scratch, state, by_bit)
            else:
                for j in range(start, g.run_end[start]):
                    if long:
                        _fetch_ahead(g, g.row_start[j], degree, by_bit)
                    update_in_memory(g, j, g.row_start[j], degree, scratch, state)
            start = g.run_end[start]

    return inline(sweep)
