"""Scaled and offset min-sum, as in `min_sum.py`, on saturating integers.

The input is soft, and is quantised to multiples of `step`. Over the messages v of its other bits, a check sends

    c = (the product of their signs) * max(floor(scale * min |v| + 1/2) - offset, 0)

docs/decoders.md gives the rounding and the word length of each value. Scaling an integer takes many operations, so a
check finds its first and second minimum, and scales only those.
"""

from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.frames import Batch
from crbfsim.channel.model import Noise
from crbfsim.codes.code import Code
from crbfsim.decoding.checks import CheckMessages, Totals, two_minima
from crbfsim.decoding.contract import Decoder, Output
from crbfsim.decoding.lanes import Scaling
from crbfsim.decoding.message_passing import Rule, Scheduled
from crbfsim.decoding.params import Formula, Params, param
from crbfsim.decoding.words import MAX_BITS, NARROW_BITS, check_word_lengths, largest_word, quantise, word_length
from crbfsim.decoding.work import message_passing_work
from crbfsim.native.jit import inline
from crbfsim.native.pointers import Pointer, on_stack, scalars
from crbfsim.native.simd import (
    Vec,
    can_permute,
    flip_sign,
    lane_count,
    look_up,
    maximum,
    minimum,
    reinterpret,
    select,
    splat,
)

_SCALE_BITS = 4
_SCALE_STEPS = 1 << _SCALE_BITS  # the scale is a multiple of 1/16
_LARGEST_OFFSET = 2 ** (MAX_BITS - 1) - 1


def _default_posterior_bits(_code: Code, params: Params) -> int:
    return min(MAX_BITS, max(params["llr_bits"], params["message_bits"]) + 2)


class FixedMinSumParams(Scheduled):
    llr_bits: int = word_length(6, "the word length of a channel LLR, sign included")
    message_bits: int = word_length(Formula("llr_bits", lambda _, p: p["llr_bits"]), "of a check's message")
    posterior_bits: int = word_length(
        Formula("the longer of those + 2", _default_posterior_bits), "of a sum of messages; up to 8 runs on 8-bit lanes"
    )
    step: float = param(
        Formula("2^(4 - llr_bits)", lambda _, p: 2.0 ** (4 - p["llr_bits"])),
        "the LLR that the integer 1 stands for",
        low=1e-6,
        high=1000,
        tuned=True,
    )
    scale: float = param(
        1.0, "multiplies the least magnitude", low=1 / _SCALE_STEPS, high=1, tuned=True, grain=1 / _SCALE_STEPS
    )
    offset: int = param(0, "is then subtracted, in steps", low=0, high=_LARGEST_OFFSET, spread=4)


class Limits(NamedTuple):
    scale: int  # in sixteenths
    offset: int
    to_bit: int  # the largest magnitude of a message to a bit
    to_check: int  # and of one to a check
    table: tuple[Vec, Vec]  # with 8-bit lanes, the magnitude that is sent for each minimum


@inline
def _saturate(value: Vec, limits: Limits) -> Vec:
    return minimum(maximum(value, -limits.to_check), limits.to_check)


@inline
def _begin(element: Vec, limits: Limits) -> Totals:
    largest = splat(limits.to_check, element)
    return Totals(min1=largest, min2=largest, signs=splat(0, largest))


@inline
def _absorb(totals: Totals, v: Vec, _slots: Pointer) -> Totals:
    min1, min2 = two_minima(totals.min1, totals.min2, abs(v))
    return Totals(min1, min2, totals.signs ^ v)


@inline
def _emit(answers: CheckMessages, v: Vec, _slots: Pointer) -> tuple[CheckMessages, Vec]:
    holds_min1 = abs(v) == answers.min1
    return answers, flip_sign(select(holds_min1, answers.from_min2, answers.from_min1), v)


@inline
def _times_scale(magnitude: Vec, scale: int) -> Vec:
    return (magnitude * scale + _SCALE_STEPS // 2) >> _SCALE_BITS


def _rule(element: Any, wide: Any, *, fills_lanes: bool = False) -> Rule:
    """The type `wide` is as long as two lanes, and so has room for a magnitude times the scale.

    A posterior that `fills_lanes` has a limit that is known when the kernel is compiled, and saturates there by itself.
    """
    lane_bits = np.iinfo(element).bits
    has_table = lane_bits == NARROW_BITS

    @inline
    def scale_and_offset(magnitude: Vec, scale: int, offset: int, to_bit: int) -> Vec:
        """The even and the odd lanes are widened where they lie, since moving lanes is slow."""
        pairs = reinterpret(magnitude, wide)
        even = _times_scale(pairs & ((1 << lane_bits) - 1), scale)
        odd = _times_scale(pairs >> lane_bits, scale)
        rounded = reinterpret(even | (odd << lane_bits), magnitude)
        return minimum(maximum(rounded - offset, 0), to_bit)

    @inline
    def prepare(p: FixedMinSumParams, llr_scale: float) -> tuple[Scaling, Limits]:
        scaling = Scaling(gain=llr_scale / p.step, low=0.0, high=np.float64(largest_word(p.llr_bits)), signed=True)
        scale = int(p.scale * _SCALE_STEPS)
        to_bit = largest_word(p.message_bits)
        to_check = largest_word(lane_bits if fills_lanes else p.posterior_bits)
        offset = min(p.offset, to_check)
        minima = on_stack(2, element)
        for magnitude in range(2 * lane_count(element)):
            scalars(minima, element)[magnitude] = magnitude
        table = scale_and_offset(minima[0], scale, offset, to_bit), scale_and_offset(minima[1], scale, offset, to_bit)
        return scaling, Limits(scale, offset, to_bit=to_bit, to_check=to_check, table=table)

    @inline
    def magnitude_sent(least: Vec, limits: Limits) -> Vec:
        if has_table and can_permute(least):
            return look_up(limits.table, least)
        return scale_and_offset(least, limits.scale, limits.offset, limits.to_bit)

    @inline
    def finish(totals: Totals, limits: Limits) -> CheckMessages:
        from_min1 = flip_sign(magnitude_sent(totals.min1, limits), totals.signs)
        from_min2 = flip_sign(magnitude_sent(totals.min2, limits), totals.signs)
        return CheckMessages(totals.min1, from_min1, from_min2)

    return Rule(
        name=f"min_sum_{element.__name__}" + "_full" * fills_lanes,
        element=element,
        parameters=FixedMinSumParams,
        prepare=prepare,
        begin=_begin,
        absorb=_absorb,
        finish=finish,
        emit=_emit,
        clamp=_saturate,
        light=True,
    )


RULE_8 = _rule(np.int8, wide=np.int16, fills_lanes=True)
RULE_BELOW_8 = _rule(np.int8, wide=np.int16)
RULE_16 = _rule(np.int16, wide=np.int32)


def _decode(batch: Batch, params: Params) -> Output:
    bits = params["posterior_bits"]
    if bits == NARROW_BITS:
        return RULE_8.decode(batch, params)
    return (RULE_BELOW_8 if bits < NARROW_BITS else RULE_16).decode(batch, params)


def _check_word_lengths(params: Params) -> None:
    check_word_lengths(params, terms=("llr_bits", "message_bits"), total="posterior_bits")


def _quantised(y: np.ndarray, params: Params, noise: Noise) -> np.ndarray:
    return quantise(y, noise.llr_scale / params["step"], params["llr_bits"])


FIXED_MIN_SUM = Decoder(
    name="fixed-min-sum",
    summary="min-sum on saturating integers",
    params=FixedMinSumParams.declared(),
    decode=_decode,
    work=message_passing_work,
    needs=lambda _: "llr_scale",
    check=_check_word_lengths,
    takes_erasures=lambda _: True,
    soft="llr",
    quantised=_quantised,
)
