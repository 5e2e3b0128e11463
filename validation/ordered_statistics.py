"""Holds ordered statistics to published rates of maximum likelihood (ML), and times them beside the package ldpc.

python -m validation.ordered_statistics [published] [speed]
"""

import importlib.util
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy import special

import crbfsim
from crbfsim.analysis.intervals import frame_error_rate
from crbfsim.channel.frames import Source
from crbfsim.channel.kinds.awgn import Awgn
from validation.checks import run_parts

EBN0_DB = 3.0
# ML's FER there, from the Database of Channel Codes and ML Simulation Results (RPTU Kaiserslautern).
PUBLISHED = [
    ("ccsds-tc-128-64", 1.32e-4, {"name": "osd", "order": 5}),
    ("tanner-155", 6.37e-5, {"name": "spa", "max_iterations": 20, "osd_order": 5}),
]
PUBLISHED_ERRORS = 100  # assumed, for the interval of a published rate

MIN_SUM = {"scale": 0.75, "max_iterations": 20}
TIMED_DB = 2.5
TIMED_FRAMES = 4096
TURNS = 3
LEAST_RATIO = 10


def published() -> Iterator[tuple[bool, str]]:
    for code, fer, decoder in PUBLISHED:
        config = {"code": {"name": code}, "channel": {"ebn0_db": EBN0_DB}, "decoder": [decoder]}
        with tempfile.TemporaryDirectory() as folder:
            (point,) = crbfsim.run(config, output=Path(folder, "r.h5"), progress=False)
        known = frame_error_rate(PUBLISHED_ERRORS, round(PUBLISHED_ERRORS / fer))
        ours = (frame_error_rate(errors, point.frames) for errors in (point.frame_errors, point["ml_errors"]))
        yield (
            all(known.overlaps(rate) for rate in ours),
            f"{decoder} on {code}: ML {fer:.2e}; FER {point.fer:.2e} ({point.frame_errors}), "
            f"lower bound {point['ml_bound']:.2e} ({point['ml_errors']}), in {point.seconds:.0f} s",
        )


def _their_decoding(code: Any, llr: np.ndarray, order: int) -> Callable[[], np.ndarray]:
    """Their "order" is the number of basis bits among which pairs are flipped. With k, that is order 2 here."""
    import ldpc

    method = [("osd_0", 0), ("osd_cs", 1), ("osd_cs", code.k)][order]
    decoder = ldpc.BpOsdDecoder(
        sp.csr_matrix(code.h, dtype=np.uint8),
        error_rate=0.1,
        max_iter=MIN_SUM["max_iterations"],
        bp_method="minimum_sum",
        ms_scaling_factor=MIN_SUM["scale"],
        osd_method=method[0],
        osd_order=method[1],
    )
    hard = (llr < 0).astype(np.uint8)
    syndromes = np.ascontiguousarray((code.h @ hard.T).T % 2, np.uint8)
    chances = special.expit(-abs(llr.astype(float)))

    def flips(frame: int) -> np.ndarray:
        decoder.update_channel_probs(chances[frame])
        return decoder.decode(syndromes[frame])

    return lambda: hard ^ np.array([flips(frame) for frame in range(len(llr))], np.uint8)


def _timed(decode: Callable[[], np.ndarray], sent: np.ndarray) -> tuple[float, float]:
    """Frames in a CPU-second, and the FER."""
    began = time.process_time()
    bits = decode()
    return len(sent) / (time.process_time() - began), (bits != sent).any(axis=1).mean()


def _beside_ldpc(name: str, order: int) -> tuple[bool, str]:
    code = crbfsim.load_code(name)
    source = Source(code, Awgn(TIMED_DB), seed=1)
    batch = source.batch(0, TIMED_FRAMES)
    llr = batch.received() * np.float32(source.noise.llr_scale)

    def ours() -> np.ndarray:
        return crbfsim.decode(code, llr=llr, decoder="min-sum", osd_order=order, threads=1, **MIN_SUM).bits

    theirs = _their_decoding(code, llr, order)
    ours()
    turns = [(_timed(ours, batch.sent()), _timed(theirs, batch.sent())) for _ in range(TURNS)]
    ratio = statistics.median(our[0] / their[0] for our, their in turns)
    (our_rate, our_fer), (their_rate, their_fer) = turns[-1]
    rates = f"{our_rate:,.0f} frames a CPU-second, and ldpc {their_rate:,.0f}"
    return (
        ratio >= LEAST_RATIO,
        f"{name}, order {order}: {rates}; ratio {ratio:.0f}; FER {our_fer:.1e}, {their_fer:.1e}",
    )


def speed() -> Iterator[tuple[bool, str]]:
    if importlib.util.find_spec("ldpc") is None:
        print("  left out, since the package ldpc is not installed")
        return
    for name, _, _ in PUBLISHED:
        for order in range(3):
            yield _beside_ldpc(name, order)


if __name__ == "__main__":
    sys.exit(run_parts(published, speed))
