"""Checks `crbfsim threshold` against published figures and against simulation: python -m validation.thresholds

Arguments choose among the parts: published, grids, waterfalls.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import crbfsim
from crbfsim.codes import construct
from crbfsim.evolution import densities
from validation.checks import run_parts

Case = dict[str, Any]  # arguments of `crbfsim.threshold`
Verdicts = Iterator[tuple[bool, str]]

TOLERANCES = {"sigma": 0.002, "ebn0_db": 0.05, "crossover": 0.0005, "erasure": 0.0001}
_GRID_TOLERANCE_DB = 0.02
_LENGTH = 100_000  # of a random code
_FRAMES = 16
_ITERATIONS = 200
# On each side of a threshold. Both are about 4 standard deviations of the noise in a frame.
_MARGIN_DB = 0.15
_MARGIN_SHARE = 0.07  # of a probability
_FAILING_BER = 1e-2
_WORKING_BER = 1e-4


def _regular(bit_degree: int, check_degree: int, **rest: Any) -> Case:
    return {"regular": (bit_degree, check_degree), **rest}


def _degrees(bits: str, checks: str, **rest: Any) -> Case:
    return {"bit_degrees": bits, "check_degrees": checks, **rest}


def _ar4ja(extensions: int) -> Case:
    """Each pair of further columns raises the rate: 1/2, 2/3, 3/4, 4/5."""
    rate_half = [[1, 2, 0, 0, 0], [0, 3, 1, 1, 1], [0, 1, 2, 2, 1]]
    return {"protograph": np.hstack([rate_half, *[[[0, 0], [3, 1], [1, 3]]] * extensions]), "punctured": [1]}


def _coupled(length: int) -> Case:
    """A terminated chain of (3,6) protographs."""
    band = sum(np.eye(length + 2, length, -offset, dtype=int) for offset in range(3))
    return {"protograph": np.repeat(band, 2, axis=1), "channel": "bec"}


PUBLISHED: list[tuple[Case, str, float]] = [
    # Richardson and Urbanke, IEEE Trans. Inf. Theory 47(2), 2001, and Modern Coding Theory, 2008
    (_regular(3, 6), "sigma", 0.8809),
    (_regular(3, 6, decoder="min-sum"), "sigma", 0.8223),
    (_regular(3, 6, channel="bsc"), "crossover", 0.084),
    (_regular(3, 4, channel="bsc"), "crossover", 0.167),
    (_regular(5, 10, channel="bsc"), "crossover", 0.068),
    (_regular(3, 6, channel="bsc", decoder="gallager-b"), "crossover", 0.03946),
    (_regular(4, 8, channel="bsc", decoder="gallager-b"), "crossover", 1 / 21),  # which is algorithm A here too
    (_regular(3, 6, channel="bec"), "erasure", 0.42944),
    (_regular(4, 8, channel="bec"), "erasure", 0.3834),
    (_degrees("2:0.106257,3:0.486659,11:0.010390,20:0.396694", "8:0.5,9:0.5", channel="bec"), "erasure", 0.4741),
    # Ryan and Lin, Channel Codes: Classical and Modern, 2009, example 9.2
    (_regular(4, 8), "sigma", 0.838),
    (_regular(5, 10), "sigma", 0.794),
    (_regular(3, 5), "sigma", 1.009),
    (_regular(4, 6), "sigma", 1.011),
    (_regular(3, 4), "sigma", 1.267),
    # Richardson, Shokrollahi and Urbanke, IEEE Trans. Inf. Theory 47(2), 2001
    (_degrees("2:0.38354,3:0.04237,4:0.57409", "5:0.24123,6:0.75877"), "sigma", 0.9114),
    (_degrees("2:0.30013,3:0.28395,8:0.41592", "6:0.22919,7:0.77081"), "sigma", 0.9497),
    (
        _degrees("2:0.23802,3:0.20997,4:0.03492,5:0.12015,7:0.01587,14:0.0048,15:0.37627", "8:0.98013,9:0.01987"),
        "sigma",
        0.9622,
    ),
    (
        _degrees(
            "2:0.1712,3:0.21053,4:0.00273,7:0.00009,8:0.15269,9:0.09227,10:0.02802,15:0.01206,30:0.07212,50:0.2583",
            "9:0.3362,10:0.08883,11:0.57497",
        ),
        "sigma",
        0.9718,
    ),
    # Divsalar, Dolinar, Jones and Andrews, IEEE J. Sel. Areas Commun. 27(6), 2009, by an approximation
    (_ar4ja(0), "ebn0_db", 0.628),
    (_ar4ja(1), "ebn0_db", 1.450),
    (_ar4ja(2), "ebn0_db", 2.005),
    (_ar4ja(3), "ebn0_db", 2.413),
    # Kudekar, Richardson and Urbanke, IEEE Trans. Inf. Theory 57(2), 2011
    (_coupled(33), "erasure", 0.4881),  # the limit of long chains
]

GRIDS: list[Case] = [
    _regular(3, 6),
    _regular(3, 30),
    _regular(3, 6, decoder="min-sum"),
    _regular(3, 6, decoder="min-sum", params={"scale": 0.8}),
    _regular(4, 8, decoder="min-sum", params={"offset": 0.5}),
    _ar4ja(0),
    {"protograph": [[1, 2, 0, 0], [0, 3, 1, 0], [0, 1, 1, 1]], "punctured": [1]},
]

# The code, which by default is a random (3,6) one, the channel, the decoder and its parameters.
WATERFALLS: list[tuple[str | None, str, str, dict[str, Any]]] = [
    (None, "awgn", "spa", {}),
    (None, "awgn", "min-sum", {}),
    (None, "awgn", "min-sum", {"scale": 0.8}),
    (None, "awgn", "min-sum", {"offset": 0.5}),
    (None, "bsc", "spa", {}),
    (None, "bsc", "min-sum", {}),
    (None, "bsc", "min-sum", {"scale": 0.8}),
    (None, "bsc", "gallager-b", {}),
    (None, "bec", "spa", {}),
    ("dvb-s2-64800-32400", "awgn", "spa", {}),
]


def _named(found: dict[str, Any]) -> str:
    return f"{found['decoder']} {found['params'] or ''} on {found['channel']}, {found['ensemble'][:60]}"


def published() -> Verdicts:
    for case, field, value in PUBLISHED:
        found = crbfsim.threshold(**case, progress=False)
        line = f"{field} {found[field]:g}, published {value:.5g}: {_named(found)}"
        yield abs(found[field] - value) <= TOLERANCES[field], line


def grids() -> Verdicts:
    finer = {
        "SPA_STEP": densities.SPA_STEP / 2,
        "MIN_SUM_STEPS": densities.MIN_SUM_STEPS * 2,
        "FINEST_STEP": densities.FINEST_STEP / 2,
        "LARGEST_LLR": densities.LARGEST_LLR * 1.25,
    }
    for case in GRIDS:
        found = crbfsim.threshold(**case, progress=False)
        with mock.patch.multiple(densities, **finer):
            change = crbfsim.threshold(**case, progress=False)["ebn0_db"] - found["ebn0_db"]
        yield abs(change) <= _GRID_TOLERANCE_DB, f"{change:+.3f} dB on a grid of half the step: {_named(found)}"


def waterfalls() -> Verdicts:
    random_code = crbfsim.load_code(construct.regular(_LENGTH, 3, 6, seed=1))
    for name, channel, decoder, params in WATERFALLS:
        code = name or random_code
        found = crbfsim.threshold(code, channel=channel, decoder=decoder, params=params, progress=False)
        axis = next(axis for axis in ("ebn0_db", "crossover", "erasure") if axis in found)
        margin = _MARGIN_DB if channel == "awgn" else -_MARGIN_SHARE * found[axis]
        config = {
            "code": code,
            "channel": {"type": channel, axis: [found[axis] - margin, found[axis] + margin]},
            "stop": {"max_frames": _FRAMES},
            "decoder": {"name": decoder, "max_iterations": _ITERATIONS, **params},
        }
        with tempfile.TemporaryDirectory() as folder:
            worse, better = crbfsim.run(config, output=Path(folder, "waterfall.h5"), threads=1, progress=False)
        line = f"BER {worse.ber:.1e} before and {better.ber:.1e} after {axis} {found[axis]:g}: {_named(found)}"
        yield worse.ber > _FAILING_BER and better.ber < _WORKING_BER, line


if __name__ == "__main__":
    sys.exit(run_parts(published, grids, waterfalls))
