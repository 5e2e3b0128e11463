"""Which sets of bits dominate an estimated FER. Its first units are run again, and their failures weighed."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.frames import Source
from crbfsim.decoding.contract import Setting
from crbfsim.estimation.arithmetic import log, uniforms
from crbfsim.estimation.budget import QUICK_RUNS
from crbfsim.estimation.jobs import Workshop
from crbfsim.estimation.pilot import run_pilot
from crbfsim.estimation.problem import DecodedBatch, Problem, bits_of
from crbfsim.estimation.units import draws_in_a_unit, model_of, new_run, particle_failures, sampled_failures
from crbfsim.experiments.replay import Replay
from crbfsim.store.counts import KEPT_FAILURES
from crbfsim.trapping.measure import measure

_DRAWS = 65536
_LEAST_WEIGHT = 1e-250  # of a failure, so that its clock is finite
_SETS_LISTED = 20

Row = dict[str, Any]


class _Sample(NamedTuple):
    """Failing frames, drawn without replacement in proportion to their weights.

    Each failure has an exponential clock whose rate is its weight, and the first to ring are such a draw.
    """

    clocks: np.ndarray
    frame_numbers: np.ndarray
    sent: np.ndarray
    received: np.ndarray

    def plus(self, more: "_Sample") -> "_Sample":
        both = _Sample._make(np.concatenate(pair) for pair in zip(self, more, strict=True))
        first = np.argsort(both.clocks, kind="stable")[:KEPT_FAILURES]
        return _Sample._make(array[first] for array in both)


def weighted_failures(problem: Problem, draws: int) -> Iterator[tuple[DecodedBatch, np.ndarray]]:
    """Those of some draws and of the quick SMC runs, with factors that add up to an estimate of the FER."""
    model = model_of(problem)
    design = run_pilot(problem, Workshop()).design
    probability = model.strata(design.start).probability
    for number in range(draws // draws_in_a_unit(problem)):
        for failures in sampled_failures(model, design, number):
            yield failures.decoded, failures.factor * probability[failures.stratum] / draws
    for number in range(QUICK_RUNS):
        run: Any = new_run(model, design.start, number)
        for particles in filter(None, run.steps(model)):
            failures = particle_failures(model, design, particles)
            yield failures.decoded, failures.factor * probability[failures.stratum] / QUICK_RUNS


def _set_rows(problem: Problem, fer_by_set: dict[bytes, float]) -> list[Row]:
    """The heaviest first."""
    fer = sum(fer_by_set.values())
    by_size = defaultdict(list)
    for key in fer_by_set:
        by_size[len(key)].append(key)
    rows = []
    for keys in by_size.values():
        sets = np.frombuffer(b"".join(keys), np.int32).reshape(len(keys), -1).copy()
        found = measure(problem.code.graph, sets)
        classes = zip(found.b.tolist(), found.absorbing.tolist(), strict=True)
        for key, bits, (b, absorbing) in zip(keys, sets.tolist(), classes, strict=True):
            rows.append({"a": len(bits), "b": b, "absorbing": absorbing, "share": fer_by_set[key] / fer, "bits": bits})
    return sorted(rows, key=lambda row: (-row["share"], row["bits"]))


def _class_rows(set_rows: list[Row]) -> list[Row]:
    """Each has the bits of its heaviest set."""
    classes: dict[tuple[int, int, bool], Row] = {}
    for row in set_rows:
        own = classes.setdefault((row["a"], row["b"], row["absorbing"]), row | {"share": 0, "sets": 0})
        own["share"] += row["share"]
        own["sets"] += 1
    return sorted(classes.values(), key=lambda row: -row["share"])


def dominant_sets(source: Source, setting: Setting, bits: str, threads: int) -> tuple[Replay, dict[str, list[Row]]]:
    """Failing frames, drawn in proportion to their share of the FER, and the classes and sets on which failures end."""
    problem = Problem(source, setting, on_information=bits == "information", threads=threads)
    fer_by_set: dict[bytes, float] = defaultdict(float)  # by the wrong bits, as int32
    sample = _Sample(
        clocks=np.zeros(0),
        frame_numbers=np.zeros(0, np.int64),
        sent=np.zeros((0, source.code.n), np.uint8),
        received=np.zeros((0, source.code.n), np.float32),
    )
    for turn, (decoded, factors) in enumerate(weighted_failures(problem, _DRAWS)):
        frames = decoded.failed[factors > _LEAST_WEIGHT]
        weights = factors[factors > _LEAST_WEIGHT]
        for wrong, weight in zip(decoded.wrong(frames), weights.tolist(), strict=True):
            fer_by_set[np.flatnonzero(wrong).astype(np.int32).tobytes()] += weight
        clocks = -log(1 - uniforms(problem.key("replay", turn), len(frames))) / weights
        received = decoded.batch.received()[frames]
        sent = bits_of(decoded.sent, frames, source.code.n)
        sample = sample.plus(_Sample(clocks, decoded.batch.numbers[frames], sent, received))

    replay = Replay(
        source=source,
        numbers=np.arange(len(sample.clocks)),
        sent=sample.sent,
        received=sample.received,
        threads=threads,
        draw_key=problem.decoder_key,
        draw_numbers=sample.frame_numbers,
    )
    rows = _set_rows(problem, fer_by_set)
    return replay, {"classes": _class_rows(rows), "carriers": rows[:_SETS_LISTED]}
