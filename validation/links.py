"""Holds APSK and block fading to known answers: python -m validation.links [apsk] [block_fading] [estimates]"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import crbfsim
from crbfsim.analysis.points import rate_of
from validation.checks import run_parts

MIN_SUM = {"name": "min-sum", "schedule": "layered", "scale": 0.75, "max_iterations": 20}

# The Es/N0 at which DVB-S2 is "quasi error free" (ETSI EN 302 307-1, Table 13), for k and a modulation.
ERROR_FREE = [(43200, "16apsk", 8.97), (48600, "16apsk", 10.21), (48600, "32apsk", 12.73), (58320, "32apsk", 16.05)]
ERROR_FREE_FRAMES = 512
BEFORE_DB = 0.5  # this much earlier, most frames must fail

FADING_DB = 12
AWGN_DB = np.arange(-4, 5.01, 0.25)  # below these every frame fails, and above them too few to matter

HARQ = {"name": "5g-nr-96-64", "rv": [0, 2]}
ESTIMATED = [
    ("ccsds-tc-128-64", {"modulation": "16apsk", "ring_ratios": 3.15, "ebn0_db": 8.5}),
    ("ccsds-tc-128-64", {"modulation": "1024qam", "ebn0_db": 18.5}),
    ("ccsds-tc-128-64", {"type": "rayleigh", "coherence": 16, "ebn0_db": 15}),
    (HARQ, {"type": "rayleigh", "modulation": "qpsk", "coherence": "frame", "ebn0_db": 28}),
]


def _points(code: Any, channel: dict[str, Any], decoder: dict[str, Any], **tables: Any) -> list[crbfsim.Point]:
    config = {"code": code, "channel": channel, "decoder": decoder, **tables}
    with tempfile.TemporaryDirectory() as folder:
        return crbfsim.run(config, output=Path(folder, "r.h5"), progress=False)


def apsk() -> Iterator[tuple[bool, str]]:
    for k, modulation, esn0_db in ERROR_FREE:
        channel = {"modulation": modulation, "esn0_db": [esn0_db - BEFORE_DB, esn0_db]}
        stop = {"max_frames": ERROR_FREE_FRAMES, "frame_errors": 32}
        before, at = _points(f"dvb-s2-64800-{k}", channel, {"name": "spa"}, stop=stop)
        line = f"{at.code}, {modulation}: FER {before.fer:.2f} at {before['esn0_db']:g} dB, and at {esn0_db} dB"
        yield before.fer > 0.5 and at.ber < 1e-6, f"{line} {at.bit_errors} wrong bits in {at.frames} frames"


def block_fading() -> Iterator[tuple[bool, str]]:
    code = "ccsds-tc-128-64"
    awgn = _points(code, {"ebn0_db": AWGN_DB}, MIN_SUM, stop={"frame_errors": 10**4, "max_frames": 10**5})
    channel = {"type": "rayleigh", "coherence": "frame", "ebn0_db": FADING_DB}
    (faded,) = _points(code, channel, MIN_SUM, stop={"frame_errors": 10**4})
    upper_ends = AWGN_DB + (AWGN_DB[1] - AWGN_DB[0]) / 2
    chances = np.diff(-np.expm1(-(10 ** ((upper_ends - FADING_DB) / 10))), prepend=0)  # of the gain's power
    averaged = chances @ [point.fer for point in awgn]
    line = "FER {:.4f} [{:.4f}, {:.4f}]".format(*rate_of(faded, "fer"))
    yield faded.fer_low < averaged < faded.fer_high, f"{line}, and the AWGN curve averaged over the gain {averaged:.4f}"


def estimates() -> Iterator[tuple[bool, str]]:
    for code, channel in ESTIMATED:
        (counted,) = _points(code, channel, MIN_SUM, seed=0, stop={"max_frames": 10**9})
        (estimated,) = _points(code, channel, MIN_SUM, estimate={"below_fer": 1})
        line = f"{counted.code}, {channel}: counted {counted.fer:.2e} ({counted.frame_errors})"
        line += ", {:.2e} [{:.2e}, {:.2e}]".format(*rate_of(estimated, "fer"))
        agrees = rate_of(counted, "fer").overlaps(rate_of(estimated, "fer"))
        yield agrees, f"{line} in {estimated.seconds:.0f} s; warnings: {estimated.warnings or 'none'}"


if __name__ == "__main__":
    sys.exit(run_parts(apsk, block_fading, estimates))
