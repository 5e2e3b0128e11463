"""Ordered statistics on the received values. The input is soft, and `decoding/ordered_statistics.py` has the rule.

With the order k it tries every codeword, and so is maximum-likelihood (ML) decoding. A far lower one comes close.
"""

import numpy as np

from crbfsim.channel.frames import Batch
from crbfsim.channel.kernels import new_target, receive
from crbfsim.decoding.contract import Decoder, Decoding, Output, run_kernel
from crbfsim.decoding.lanes import decided_row, report_block, syndrome
from crbfsim.decoding.ordered_statistics import (
    MAX_ORDER,
    check_order,
    new_search,
    of_lane,
    reprocess,
    scratch_for_statistics,
)
from crbfsim.decoding.params import MAX_ITERATIONS, Parameters, Params, param
from crbfsim.native.job import Job, claim, new_masks
from crbfsim.native.kernel import Kernel
from crbfsim.native.simd import BLOCK, lowest


class OsdParams(Parameters):
    max_iterations: int = param(1, "it needs only one; 0 gives the raw channel", low=0, high=MAX_ITERATIONS)
    order: int = param(2, "the most basis bits that a pattern flips", low=0, high=MAX_ORDER, tuned=True, costly=True)


@Kernel
def osd(job: Job, decoding: Decoding, p: OsdParams) -> None:
    g = decoding.graph
    y = new_target(job, g.n)
    s = new_masks(job, g.m, np.float32)
    search = new_search(job, g, p.order)

    while claim(job, 1):
        block = job.claimed
        receive(decoding.frames.source, block, y)
        z = decided_row(decoding, block)
        for i in range(g.n):
            z[i] = y[i] < 0.0
        failing = syndrome(g, z, s)
        report_block(decoding, block, failing)
        while failing and decoding.max_iterations > 0:
            lane = lowest(failing)
            failing &= failing - 1
            frame = BLOCK * block + lane
            reprocess(search, decoding, frame, y=of_lane(y, lane), r=of_lane(y, lane))
            decoding.output.iterations[frame] = 1


def _decode(batch: Batch, params: Params) -> Output:
    return run_kernel(osd, batch, params, more_scratch=scratch_for_statistics(batch.code))


OSD = Decoder(
    name="osd",
    summary="ordered statistics, near maximum likelihood",
    params=OsdParams.declared(),
    decode=_decode,
    work=None,
    check_code=lambda code, params: check_order(code, params["order"]),
    takes_erasures=lambda _: True,
)
