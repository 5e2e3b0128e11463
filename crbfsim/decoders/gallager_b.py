"""Gallager's algorithm B (Low-Density Parity-Check Codes, 1963): message passing with one bit to a message.

The input is hard. With messages of +1 and -1, and z_i the sign that was received:

    check to bit    c_ji = the product of v over the other bits of check j
    bit to check    v_ij = the sign of z_i + (the sum of c over the other checks of bit i)
    decision        x_i = the sign of the sum of c over all checks of bit i, plus z_i with `received_votes`

Every tie goes to z_i. The kernel is bit-sliced, and keeps each message as one bit: whether it is *against* z_i.
"""

from functools import partial
from typing import NamedTuple

from crbfsim.codes.graph import Graph
from crbfsim.decoding.checks import for_each_check
from crbfsim.decoding.contract import Decoder, Decoding, run_kernel
from crbfsim.decoding.params import Parameters, early_stopping, iteration_limit, param
from crbfsim.decoding.slices import ALL_ONES, Slices, count_in, exceeds, new_bits, open_slices, refill, retire
from crbfsim.decoding.work import message_passing_work
from crbfsim.native.jit import expanded, inline
from crbfsim.native.job import Job
from crbfsim.native.kernel import Kernel
from crbfsim.native.pointers import Pointer, on_stack
from crbfsim.native.simd import Vec, splat

_COUNT_DIGITS = 64  # binary digits, enough for any column weight


class GallagerParams(Parameters):
    max_iterations: int = iteration_limit(100)
    received_votes: bool = param(False, "give the received value a vote in the decision too, not only in ties")
    early_stop: bool = early_stopping()


@inline
def _majorities(against: Pointer, degree: int, own_vote: int, digits: Pointer) -> tuple[Vec, Vec, Vec]:
    """Where the checks that are against a bit outnumber the others by more than 0, than `own_vote`, and than 2."""
    if degree == 3:  # the commonest column weight needs no count
        a, b, c = against[0], against[1], against[2]
        most = (a & b) | (c & (a | b))
        every = a & b & c
        return most, every if own_vote else most, every
    width = 1
    while (degree + 2) >> width:
        width += 1
    for digit in range(width):
        digits[digit] = 0
    for k in range(degree):
        count_in(digits, width, against[k])
    half = degree // 2
    with_vote = (degree + own_vote) // 2
    return exceeds(digits, width, half), exceeds(digits, width, with_vote), exceeds(digits, width, half + 1)


class _Sweep(NamedTuple):
    """What one pass over the bits works on."""

    messages: Pointer  # v_ij, in the order of the rows
    parity: Pointer  # of all the messages to a check, and of z
    continuing: Vec  # the frames past their first iteration; the others still hold another frame's messages
    own_vote: int
    digits: Pointer


@expanded
def _update_bit(g: Graph, first: int, degree: int, against: Pointer, sweep: _Sweep) -> Vec:
    """Send the messages of the bit whose column begins at `first`. Returns where its decision is against z_i."""
    edges = g.col_edges + first
    checks = g.col_checks + first
    for k in range(degree):
        against[k] = (sweep.messages[edges[k]] & sweep.continuing) ^ sweep.parity[checks[k]]
    positive, flips, beyond_two = _majorities(against, degree, sweep.own_vote, sweep.digits)
    for k in range(degree):
        # Leaving a check out moves the lead by 1 one way or the other, and the received value takes 1 from it.
        sweep.messages[edges[k]] = beyond_two | (positive & (against[k] ^ ALL_ONES))
    return flips


def _sum_messages(_g: Graph, j: int, first: int, degree: int, _scratch: Pointer, state: tuple[Slices, _Sweep]) -> None:
    slices, sweep = state
    total = splat(0, sweep.parity)
    for k in range(degree):
        total ^= sweep.messages[first + k]
    sweep.parity[j] = slices.syndrome[j] ^ (total & sweep.continuing)


def _test_check(g: Graph, j: int, first: int, degree: int, _scratch: Pointer, slices: Slices) -> None:
    s = slices.syndrome[j]
    for k in range(degree):
        s ^= slices.flips[g.row_slots[first + k]]
    slices.failing[0] |= s


_sum_all_messages = for_each_check(_sum_messages, long=False)
_test_all_checks = for_each_check(_test_check, long=False)


@Kernel
def gallager_b(job: Job, decoding: Decoding, p: GallagerParams) -> None:
    g = decoding.graph
    slices = open_slices(job, decoding)
    messages = new_bits(job, g.edges)
    parity = new_bits(job, g.m)
    digits = new_bits(job, _COUNT_DIGITS)
    against = new_bits(job, g.m)  # c_ji, for the checks of one bit
    against_three = on_stack(3, against)  # the same in registers, for the commonest column weight

    while refill(slices):
        continuing = slices.fresh[0] ^ ALL_ONES
        running = slices.running[0]
        keeps_decision = continuing & (running ^ ALL_ONES)  # a frame that has ended waits for the rest of its block
        sweep = _Sweep(messages, parity, continuing, own_vote=int(p.received_votes), digits=digits)
        _sum_all_messages(g, against, (slices, sweep), (parity,))
        for i in range(g.n):
            first = g.col_start[i]
            degree = g.col_start[i + 1] - first
            if degree == 3:
                flips = _update_bit(g, first, 3, against_three, sweep)
            else:
                flips = _update_bit(g, first, degree, against, sweep)
            slices.flips[i] = (flips & running) | (slices.flips[i] & keeps_decision)

        slices.failing[0] = 0
        _test_all_checks(g, against, slices, (parity,))
        retire(slices)


GALLAGER_B = Decoder(
    name="gallager-b",
    summary="hard-decision message passing",
    params=GallagerParams.declared(),
    decode=partial(run_kernel, gallager_b),
    work=message_passing_work,
    hard_input=True,
)
