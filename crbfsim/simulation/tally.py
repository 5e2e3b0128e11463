"""From a decoded batch to its counts. A kernel adds up the frames, so Python's work does not grow with their number."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np

from crbfsim.channel.frames import Batch
from crbfsim.channel.kernels import Frames, bit_row, new_target, receive
from crbfsim.codes.graph import scratch_vectors
from crbfsim.decoding.contract import Output, Setting
from crbfsim.decoding.naming import uses_ordered_statistics
from crbfsim.decoding.work import Effort
from crbfsim.native.jit import inline
from crbfsim.native.job import RUN, Job, claim, new_vectors, padded, padded_length
from crbfsim.native.kernel import Kernel
from crbfsim.native.launch import launch
from crbfsim.native.pointers import Pointer, address, runs, scalars
from crbfsim.native.records import Bytes, Int64s, Masks, Mutable, fields_of, record_at
from crbfsim.native.simd import BLOCK, lane_numbers, select, splat
from crbfsim.simulation.stop import next_checkpoint
from crbfsim.store.counts import KEPT_FAILURES, Counts

_PARTS_PER_THREAD = 4  # of a batch, so that a quick thread takes more of them


class _Errors(Mutable):
    """Sums that `Counts` has under the same names."""

    bit_errors: int
    frame_errors: int
    bit_errors_squared: int
    code_bit_errors: int
    code_frame_errors: int
    code_bit_errors_squared: int
    undetected_errors: int
    ml_errors: int


_errors_at = record_at(_Errors)
_ERROR_NAMES = tuple(fields_of(_Errors))
_ERROR_SUMS = len(_ERROR_NAMES)
_FAILED = _ERROR_NAMES.index("code_frame_errors")
_SUMS = _ERROR_SUMS + len(Effort._fields)


class _Tally(NamedTuple):
    """Part p of a batch is its frames `cuts[p]` to `cuts[p + 1]`."""

    n: int
    sent: Masks
    is_info: Bytes
    output: Output
    cuts: Int64s
    sums: Int64s  # (part, _SUMS), zero at first: its `_Errors`, and then its `Effort`
    failures: Int64s  # (part, KEPT_FAILURES): its first frames with a wrong code bit


@inline
def _compare_block(tally: _Tally, block: int, wrong: Pointer) -> bool:
    """Put each frame's wrong information bits in `wrong[0]`, and its wrong code bits in `wrong[1]`. False if none."""
    sent = bit_row(tally.sent, tally.n, block)
    decided = bit_row(tally.output.decided, tally.n, block)
    wrong[0] = wrong[1] = 0
    for v in range(padded(tally.n) // RUN):
        if (runs(sent, RUN)[v] ^ runs(decided, RUN)[v]) > 0:
            info = wrong[0]
            total = wrong[1]
            for i in range(v * RUN, (v + 1) * RUN):
                differs = (splat(sent[i] ^ decided[i], wrong) >> lane_numbers()) & 1
                total += differs
                info += differs & tally.is_info[i]
            wrong[0] = info
            wrong[1] = total
    return (wrong[1] > 0) != 0


@inline
def _add_errors(tally: _Tally, part: int, wrong: Pointer) -> None:
    start = tally.cuts[part]
    stop = tally.cuts[part + 1]
    sums = _errors_at(address(tally.sums + part * _SUMS))
    for block in range(start // BLOCK, (stop + BLOCK - 1) // BLOCK):
        if not _compare_block(tally, block, wrong):
            continue
        for frame in range(max(start, BLOCK * block), min(stop, BLOCK * block + BLOCK)):
            bit_errors = np.int64(scalars(wrong, np.int32)[frame % BLOCK])
            code_bit_errors = np.int64(scalars(wrong + 1, np.int32)[frame % BLOCK])
            if code_bit_errors == 0:
                continue
            if sums.code_frame_errors < KEPT_FAILURES:
                tally.failures[part * KEPT_FAILURES + sums.code_frame_errors] = frame
            sums.bit_errors += bit_errors
            sums.frame_errors += bit_errors > 0
            sums.bit_errors_squared += bit_errors * bit_errors
            sums.code_bit_errors += code_bit_errors
            sums.code_frame_errors += 1
            sums.code_bit_errors_squared += code_bit_errors * code_bit_errors
            sums.undetected_errors += tally.output.converged[frame] != 0


@inline
def _add_effort(tally: _Tally, part: int) -> None:
    output = tally.output
    started = iterations = local_edges = local_bits = 0
    for frame in range(tally.cuts[part], tally.cuts[part + 1]):
        started += output.iterations[frame] > 0
        iterations += output.iterations[frame]
        local_edges += output.flip_work[2 * frame]
        local_bits += output.flip_work[2 * frame + 1]
    sums = tally.sums + (part * _SUMS + _ERROR_SUMS)
    for column, value in enumerate(Effort(started, iterations, local_edges, local_bits)):
        sums[column] = value


@Kernel
def _add_up_parts(job: Job, tally: _Tally) -> None:
    wrong = new_vectors(job, 2, np.int32)
    while claim(job, 1):
        _add_errors(tally, job.claimed, wrong)
        _add_effort(tally, job.claimed)


@Kernel
def _add_up_ml_errors(job: Job, tally: _Tally, frames: Frames) -> None:
    """The sum of x y over the wrong bits is, up to a factor, the log-likelihood of the word sent less the output's."""
    wrong = new_vectors(job, 2, np.int32)
    y = new_target(job, tally.n)
    while claim(job, 1):
        start = tally.cuts[job.claimed]
        stop = tally.cuts[job.claimed + 1]
        sums = _errors_at(address(tally.sums + job.claimed * _SUMS))
        for block in range(start // BLOCK, (stop + BLOCK - 1) // BLOCK):
            if not _compare_block(tally, block, wrong):
                continue
            receive(frames.source, block, y)
            sent = bit_row(tally.sent, tally.n, block)
            decided = bit_row(tally.output.decided, tally.n, block)
            lead_of_sent = splat(0.0, y)
            for i in range(tally.n):
                lead_of_sent += select(sent[i] ^ decided[i], select(sent[i], -y[i], y[i]), 0.0)
            is_likelier = lead_of_sent < 0.0
            for frame in range(max(start, BLOCK * block), min(stop, BLOCK * block + BLOCK)):
                sums.ml_errors += (is_likelier >> (frame % BLOCK)) & tally.output.converged[frame]


def _add_up(batch: Batch, output: Output, cuts: list[int], *, bounds_ml: bool) -> _Tally:
    parts = len(cuts) - 1
    is_info = np.zeros(padded_length(batch.code.n), np.uint8)
    is_info[batch.code.info_bits] = 1
    tally = _Tally(
        n=batch.code.n,
        sent=batch.sent_rows,
        is_info=is_info,
        output=output._replace(converged=output.converged.view(np.uint8)),
        cuts=np.array(cuts, np.int64),
        sums=np.zeros((parts, _SUMS), np.int64),
        failures=np.empty((parts, KEPT_FAILURES), np.int64),
    )
    scratch = scratch_vectors(batch.code.graph)
    over_parts = partial(launch, blocks=parts, scratch_vectors=scratch, threads=batch.threads, cancel=batch.cancel)
    over_parts(_add_up_parts, tally)
    if bounds_ml:
        over_parts(_add_up_ml_errors, tally, batch.record())
    return tally


def counts_of(batch: Batch, output: Output, setting: Setting) -> list[Counts]:
    """The counts of the wanted frames, in order, split at the checkpoints."""
    first = int(batch.numbers[0])
    start = batch.wanted.start
    stop = batch.wanted.stop
    ends = [start]  # of the pieces, counted within the batch
    while ends[-1] < stop:
        ends.append(min(next_checkpoint(first + ends[-1]) - first, stop))
    part_frames = BLOCK * max(1, batch.blocks // (_PARTS_PER_THREAD * batch.threads))
    cuts = sorted({*ends, *range(part_frames, stop, part_frames)})
    tally = _add_up(batch, output, cuts, bounds_ml=uses_ordered_statistics(setting.decoder.name, setting.params))

    rows = tally.sums.tolist()
    pieces = []
    for low, high in itertools.pairwise(map(cuts.index, ends)):
        sums = [sum(column) for column in zip(*rows[low:high], strict=True)]
        named = dict(zip(_ERROR_NAMES, sums[:_ERROR_SUMS], strict=True))
        effort = Effort(*sums[_ERROR_SUMS:])
        if work_of := setting.decoder.work:
            named |= work_of(batch.code.graph, setting.all_params, effort)._asdict()
        failures: list[int] = []
        for part in range(low, high):
            wanted = min(rows[part][_FAILED], KEPT_FAILURES - len(failures))
            failures += [first + frame for frame in tally.failures[part, :wanted].tolist()]
        pieces.append(
            Counts(
                frames=cuts[high] - cuts[low],
                iterations=effort.iterations,
                failures=tuple(failures),
                **named,
            )
        )
    return pieces
