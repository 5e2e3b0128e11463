"""Holds the estimates to known answers: python -m validation.estimates [PART ...]

The parts are exact, counted, strata, links, long, coverage and speed.
"""

import contextlib
import functools
import itertools
import math
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import crbfsim
from crbfsim.analysis.intervals import frame_error_rate
from crbfsim.channel.frames import Source
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.channel.kinds.bec import Bec
from crbfsim.channel.kinds.bsc import Bsc
from crbfsim.channel.kinds.rayleigh import Rayleigh
from crbfsim.channel.model import Channel
from crbfsim.config.plan import Estimation, Stop
from crbfsim.decoders.table import DECODERS
from crbfsim.estimation.diagnostics import diagnose
from crbfsim.estimation.interval import estimated_rate
from crbfsim.native.cpus import thread_count
from crbfsim.rates import Rate
from crbfsim.simulation.estimate import Estimator
from crbfsim.simulation.executor import LocalExecutor
from crbfsim.simulation.point import measure_point
from crbfsim.store.estimates import Estimate
from validation.checks import run_parts

SEEDS = range(1001, 1041)  # none of these played a part in shaping the method
LEAST_COVERED = 36


class Curve(NamedTuple):
    code: str
    decoder: str
    params: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.decoder} on {self.code}"


LAYERED = {"schedule": "layered"}
CRBF_504 = Curve("regular-504", "soft-crbf", {"gamma": 0.295, "max_iterations": 70})
MIN_SUM_504 = Curve("regular-504", "min-sum", LAYERED | {"scale": 0.75})
SPA_504 = Curve("regular-504", "spa", {})
IMWBF_504 = Curve("regular-504", "imwbf", {"alpha": 0.26, "max_iterations": 70})
CRBF_255 = Curve("eg-255", "soft-crbf", {"gamma": 0.138, "max_iterations": 30})
MIN_SUM_2048 = Curve("ieee802.3an-2048", "min-sum", LAYERED | {"scale": 0.5, "max_iterations": 30})
_REPETITION = np.eye(7, 8) + np.eye(7, 8, 1)

# Each FER is on all bits. These are exact: (what it shows, curve, point, FER).
EXACT: list[tuple[str, Curve, Channel, float]] = [
    ("a floor, 155 p^3", Curve("tanner-155", "gallager-b", {}), Bsc(1e-5), 155e-15),
    (
        "the raw channel",
        Curve("regular-504", "wbf", {"max_iterations": 0}),
        Awgn(17.9),
        -math.expm1(504 * math.log1p(-special.ndtr(-(10**0.895)))),
    ),
    (
        "a waterfall: over 8 errors",
        Curve("eg-255", "bf", {"max_iterations": 8}),
        Bsc(1e-3),
        stats.binom.sf(8, 255, 1e-3),
    ),
    ("a codeword", Curve("repetition-8", "spa", {}), Awgn(14.0), special.ndtr(-math.sqrt(2 * 10**1.4))),
]
# These are counted first, under another seed.
TO_COUNT: list[tuple[str, Curve, Channel]] = [
    ("a floor", Curve("tanner-155", "imwbf", {"alpha": 0.26}), Awgn(8.0)),
    ("a steep waterfall", Curve("eg-255", "imwbf", {"alpha": 1.3, "max_iterations": 30}), Awgn(4.4)),
    ("both", MIN_SUM_504._replace(params=MIN_SUM_504.params | {"max_iterations": 15}), Awgn(3.5)),
]
# Counts by `crbfsim run` without estimates: Eb/N0, FER and frame errors.
COUNTED = [
    (CRBF_504, [(5, 5.7e-6, 126), (6, 3.8e-7, 75)]),
    (MIN_SUM_504, [(3.5, 8.6e-6, 122), (4, 4.6e-7, 120), (4.5, 4.0e-8, 28)]),
    (SPA_504, [(4.5, 3.2e-6, 127), (5, 6.6e-7, 79)]),
    (IMWBF_504, [(9, 1.1e-7, 63)]),
    (CRBF_255, [(4.5, 8.5e-7, 102)]),
    (MIN_SUM_2048, [(4.2, 2.5e-6, 402)]),
]
# From a separate program that decoded error patterns of each weight: Eb/N0, FER and its relative standard error.
BF_2048 = Curve("ieee802.3an-2048", "bf", {"max_iterations": 70})
BY_WEIGHT = [(7.0, 1.25e-6, 0.05), (7.6, 6.0e-8, 0.07), (8.2, 2.6e-9, 0.10), (8.8, 7.5e-11, 0.13), (9.4, 1.3e-12, 0.16)]
# These are counted to 100 errors, under another seed.
MIN_SUM_256 = Curve("ccsds-tc-256-128", "min-sum", LAYERED | {"scale": 0.75, "max_iterations": 20})
REPEATED_256 = Curve("5g-nr-256-24", "spa", {"max_iterations": 20})  # of its 256 bits sent, 72 are repeats
LINKS: list[tuple[Curve, Channel]] = [
    (MIN_SUM_256, Awgn(7.6, "16qam")),
    (MIN_SUM_256, Awgn(6.6, "8psk")),
    (MIN_SUM_256, Rayleigh(8.1)),
    (MIN_SUM_256, Bec(0.23)),
    (REPEATED_256, Awgn(6.5)),
]
# Published by the AFF3CT project (aff3ct/error_rate_references), on information bits: Eb/N0, FER and frame errors.
MIN_SUM_DVB = MIN_SUM_256._replace(code="dvb-s2-16200-14400")
PUBLISHED = [(MIN_SUM_DVB, 4.6, 2.76e-7, 100)]
# Whole curves: the first point, the step, the last point if the curve is to go beyond 1e-12, and the seconds allowed.
TIMED = [
    (CRBF_504, 2, 1, None, 120),
    (IMWBF_504, 4, 1, None, 120),
    (MIN_SUM_504, 2, 1, None, 120),
    (SPA_504, 2, 1, None, 120),
    (CRBF_255, 3, 0.8, None, 600),
    (MIN_SUM_2048, 3.4, 0.4, 5.8, 600),
]


@contextlib.contextmanager
def _bench(curve: Curve, threads: int | None = None) -> Iterator[tuple[LocalExecutor, Any, Any]]:
    code = crbfsim.load_code(_REPETITION if curve.code == "repetition-8" else curve.code)
    with contextlib.closing(LocalExecutor(thread_count(threads))) as executor:
        yield executor, code, DECODERS[curve.decoder].configure(code, curve.params)


def _estimates(curve: Curve, channels: list[Channel], seed: int, threads: int | None = None) -> list[Estimate]:
    """What a run stores for these points."""
    with _bench(curve, threads) as (executor, code, setting):
        estimator = Estimator(executor, setting, lambda: None)
        return [[*estimator.estimate(Source(code, at, seed), Estimation(), None, [])][-1] for at in channels]


def _shown(estimate: Estimate, rate: str = "code_fer") -> str:
    return "{:.2e} [{:.2e}, {:.2e}]".format(*estimated_rate([estimate], rate))


def exact() -> Iterator[tuple[bool, str]]:
    for what, curve, channel, fer in EXACT:
        (estimate,) = _estimates(curve, [channel], 1)
        rate = estimated_rate([estimate], "code_fer")
        yield rate.low <= fer <= rate.high, f"{what}, {curve} at {channel}: exact {fer:.3e}, {_shown(estimate)}"


def counted() -> Iterator[tuple[bool, str]]:
    for curve, rows in COUNTED:
        estimates = _estimates(curve, [Awgn(float(row[0])) for row in rows], 1)
        for (ebn0_db, fer, errors), estimate in zip(rows, estimates, strict=True):
            agrees = frame_error_rate(errors, round(errors / fer)).overlaps(estimated_rate([estimate], "code_fer"))
            yield agrees, f"{curve} at {ebn0_db} dB: counted {fer:.1e} ({errors}), {_shown(estimate)}"


def strata() -> Iterator[tuple[bool, str]]:
    estimates = _estimates(BF_2048, [Awgn(row[0]) for row in BY_WEIGHT], 1)
    ratios = []
    for (ebn0_db, fer, error), estimate in zip(BY_WEIGHT, estimates, strict=True):
        rate = estimated_rate([estimate], "code_fer")
        ratios.append(rate.value / fer)
        agrees = rate.overlaps(Rate(fer, fer * (1 - 2 * error), fer * (1 + 2 * error)))
        yield agrees, f"{BF_2048} at {ebn0_db} dB: by weight {fer:.2e}, {_shown(estimate)}"
    yield 0.8 < statistics.mean(ratios) < 1.25, f"their mean ratio is {statistics.mean(ratios):.2f}"


def links() -> Iterator[tuple[bool, str]]:
    for curve, channel in LINKS:
        (estimate,) = _estimates(curve, [channel], 1)
        with _bench(curve) as (executor, code, setting):
            counts = measure_point(executor, Source(code, channel, 0), setting, Stop(100, max_frames=10**10))
        rate = frame_error_rate(counts.code_frame_errors, counts.frames)
        point = f"{curve}, {channel.summary or channel.title} at {channel}"
        line = f"{point}: counted {rate.value:.2e} ({counts.code_frame_errors}), {_shown(estimate)}"
        yield rate.overlaps(estimated_rate([estimate], "code_fer")), f"{line} in {estimate.seconds:.0f} s"


def long() -> Iterator[tuple[bool, str]]:
    for curve, ebn0_db, fer, errors in PUBLISHED:
        (estimate,) = _estimates(curve, [Awgn(ebn0_db)], 1)
        agrees = frame_error_rate(errors, round(errors / fer)).overlaps(estimated_rate([estimate], "fer"))
        line = f"{curve} at {ebn0_db} dB: published {fer:.2e} ({errors}), {_shown(estimate, 'fer')}"
        yield agrees, f"{line} in {estimate.seconds:.0f} s"


def _with_counts() -> Iterator[tuple[str, Curve, Channel, float]]:
    for what, curve, channel in TO_COUNT:
        with _bench(curve) as (executor, code, setting):
            counts = measure_point(executor, Source(code, channel, 0), setting, Stop(1000, max_frames=10**9))
        yield f"{what}, {counts.code_frame_errors} errors", curve, channel, counts.code_frame_errors / counts.frames


def coverage() -> Iterator[tuple[bool, str]]:
    for what, curve, channel, fer in itertools.chain(EXACT, _with_counts()):
        with ProcessPoolExecutor(thread_count()) as pool:
            runs = pool.map(functools.partial(_estimates, curve, [channel], threads=1), SEEDS)
            estimates = [run[0] for run in runs]
        rates = [estimated_rate([each], "code_fer") for each in estimates]
        covered, mean = sum(rate.low <= fer <= rate.high for rate in rates), statistics.mean(r.value for r in rates)
        spread = statistics.stdev(rate.value for rate in rates) / mean
        share = statistics.mean(each.smc.mean() for each in estimates) / mean
        yield (
            covered >= LEAST_COVERED,
            f"{what}, {curve} at {channel}, FER {fer:.2e}: {covered} of {len(SEEDS)} covered, "
            f"mean {mean / fer:.3f} of it, spread {spread:.0%}, SMC runs carry {share:.0%}, "
            f"{sum(bool(diagnose([e])) for e in estimates)} warned",
        )


def speed() -> Iterator[tuple[bool, str]]:
    """As a user would run them. Kernels that are not yet compiled count against the time."""
    for curve, first, step, last, allowed in TIMED:
        config = {
            "code": {"name": curve.code},
            "channel": {"ebn0_db": {"start": first, "stop": last or 14, "step": step}},
            "stop": {} if last else {"min_fer": 1e-12},
            "estimate": {},
            "decoder": [{"name": curve.decoder} | curve.params],
        }
        with tempfile.TemporaryDirectory() as folder:
            began, points = time.perf_counter(), crbfsim.run(config, output=Path(folder, "r.h5"), progress=False)
        seconds, megabytes = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        reach = max(p.fer_high / p.fer - 1 for p in points if p.method == "estimate")
        shown = ", ".join(f"{p.ebn0_db:g}: {p.fer:.1e}{'*' * (p.method == 'estimate')}" for p in points)
        yield (
            seconds <= allowed and megabytes < 1000 and reach <= 0.25 and points[-1].fer < 1e-12,
            f"{curve}: {seconds:.0f} s of {allowed}, peak {megabytes:.0f} MB so far, within {reach:.0%}; {shown}; "
            f"warnings: {[text for p in points if p.method == 'estimate' for text in p.warnings] or 'none'}",
        )


if __name__ == "__main__":
    sys.exit(run_parts(exact, counted, strata, links, long, coverage, speed))
