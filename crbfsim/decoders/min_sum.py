"""Scaled and offset min-sum (Chen, Dholakia, Eleftheriou, Fossorier and Hu, IEEE Trans. Commun. 53(8), 2005).

The input is soft. Over the messages v of its other bits, a check sends

    c = (the product of their signs) * max(scale * min |v| - offset, 0)

`decoding/message_passing.py` has the schedules. A forward and a backward pass over a check find the least magnitudes
before and after each bit. Magnitudes are compared as integers, which for floats gives the same order and is faster.
The passes keep two vectors for each edge. Where those would not stay in registers, a check finds its first and second
minimum instead, which gives the same messages.
"""

from typing import NamedTuple

import numpy as np

from crbfsim.channel.frames import Batch
from crbfsim.decoding.checks import CheckMessages, Totals, two_minima
from crbfsim.decoding.contract import BOUND, Decoder, Output
from crbfsim.decoding.lanes import Scaling
from crbfsim.decoding.message_passing import Rule, Scheduled, check_osd_order, osd_order
from crbfsim.decoding.params import Params, param
from crbfsim.decoding.work import message_passing_work
from crbfsim.native.jit import inline
from crbfsim.native.pointers import Pointer
from crbfsim.native.simd import Vec, as_integers, flip_sign, maximum, minimum, reinterpret, select, splat

_NO_MAGNITUDE = 2**31 - 1  # as an integer, above every float


class MinSumParams(Scheduled):
    scale: float = param(1.0, "multiplies the least magnitude", low=0.01, high=1, tuned=True)
    offset: float = param(0.0, "is then subtracted, in units of LLR", low=0, high=1000, spread=0.8)
    max_llr: float = param(BOUND, "the largest channel LLR, and the largest message", low=0.5, high=BOUND, neutral=True)
    self_corrected: bool = param(False, "erase a bit's message when its sign changes", neutral=True)
    osd_order: int = osd_order()


class _Limits(NamedTuple):
    scale: float
    offset: float
    max_llr: float


class _Pass(NamedTuple):
    least: Vec  # of the magnitudes that this pass has seen
    signs: Vec  # its sign is the product of the messages' signs; in the backward pass, of all
    limits: _Limits


@inline
def _prepare(p: MinSumParams, llr_scale: float) -> tuple[Scaling, _Limits]:
    gain = llr_scale if p.offset > 0 or p.max_llr < BOUND else 1.0  # otherwise the scale of the LLRs is immaterial
    scaling = Scaling(gain=gain, low=0.0, high=p.max_llr, signed=True)
    return scaling, _Limits(scale=p.scale, offset=p.offset, max_llr=p.max_llr)


@inline
def _begin(element: Vec, limits: _Limits) -> _Pass:
    largest = as_integers(splat(limits.max_llr, element))
    return _Pass(largest, splat(0, largest), limits)


@inline
def _absorb(forward: _Pass, v: Vec, slots: Pointer) -> _Pass:
    slots[0] = reinterpret(forward.least, v)
    return _Pass(minimum(forward.least, as_integers(abs(v))), forward.signs ^ as_integers(v), forward.limits)


@inline
def _finish(forward: _Pass, limits: _Limits) -> _Pass:
    return _Pass(splat(_NO_MAGNITUDE, forward.least), forward.signs, limits)


@inline
def _begin_minima(element: Vec, limits: _Limits) -> Totals:
    largest = as_integers(splat(limits.max_llr, element))
    return Totals(min1=largest, min2=largest, signs=splat(0, largest))


@inline
def _absorb_in_minima(minima: Totals, v: Vec, _slots: Pointer) -> Totals:
    min1, min2 = two_minima(minima.min1, minima.min2, as_integers(abs(v)))
    return Totals(min1, min2, minima.signs ^ as_integers(v))


@inline
def _emit_of_two(answers: CheckMessages, v: Vec, _slots: Pointer) -> tuple[CheckMessages, Vec]:
    """A shift drops the sign of v. If `abs` did, LLVM would keep every magnitude from the first pass, in memory."""
    holds_min1 = as_integers(v) << 1 == answers.min1 << 1
    return answers, flip_sign(select(holds_min1, answers.from_min2, answers.from_min1), v)


def _rule(has_offset: bool) -> Rule:
    @inline
    def message(least: Vec, signs: Vec, limits: _Limits) -> Vec:
        """Before a bit's own sign is taken out. Both vectors are the bits of floats."""
        magnitude = reinterpret(least, np.float32)
        sign = reinterpret(signs, np.float32)
        if has_offset:
            return flip_sign(maximum(magnitude * limits.scale - limits.offset, 0.0), sign)
        return magnitude * flip_sign(limits.scale, sign)

    @inline
    def emit(backward: _Pass, v: Vec, slots: Pointer) -> tuple[_Pass, Vec]:
        least, signs, limits = backward
        c = message(minimum(as_integers(slots[0]), least), signs, limits)
        return _Pass(minimum(least, as_integers(abs(v))), signs, limits), flip_sign(c, v)

    @inline
    def finish_minima(minima: Totals, limits: _Limits) -> CheckMessages:
        min1, min2, signs = minima
        return CheckMessages(min1, from_min1=message(min1, signs, limits), from_min2=message(min2, signs, limits))

    by_passes = Rule(
        name="offset_min_sum" if has_offset else "min_sum",
        element=np.float32,
        parameters=MinSumParams,
        prepare=_prepare,
        begin=_begin,
        absorb=_absorb,
        finish=_finish,
        emit=emit,
        light=True,
    )
    by_minima = by_passes._replace(
        begin=_begin_minima, absorb=_absorb_in_minima, finish=finish_minima, emit=_emit_of_two
    )
    return by_passes._replace(without_slots=by_minima)


RULE = _rule(has_offset=False)
OFFSET_RULE = _rule(has_offset=True)


def _decode(batch: Batch, params: Params) -> Output:
    rule = OFFSET_RULE if params["offset"] else RULE
    return rule.decode(batch, params)


MIN_SUM = Decoder(
    name="min-sum",
    summary="scaled and offset min-sum",
    params=MinSumParams.declared(),
    decode=_decode,
    work=message_passing_work,
    needs=lambda params: "llr_scale" if params["offset"] or params["max_llr"] < BOUND else None,
    check_code=check_osd_order,
    takes_erasures=lambda _: True,
    soft="llr",
)
