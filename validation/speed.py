"""Times pairs of chains in turns on one thread, and prints their ratio: python -m validation.speed"""

import statistics
from typing import Any, NamedTuple

import crbfsim
from crbfsim.bench.chain import Timing, Workload, total
from crbfsim.channel.frames import Source
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.decoders.table import DECODERS

TURNS = 9  # of which the median ratio counts
SECONDS = 0.4  # of each chain in each turn


class Chain(NamedTuple):
    code: str
    channel: Awgn
    decoder: str
    params: dict[str, Any]


class Comparison(NamedTuple):
    title: str
    chain: Chain
    baseline: Chain


def _crbf(code: str, ebn0_db: float, decoder: str, **params: Any) -> Chain:
    return Chain(code, Awgn(ebn0_db), decoder, {"max_iterations": 70} | params)


def _five_iterations(modulation: str, code: str = "5g-nr-1000-500") -> Chain:
    """A chain so noisy that every frame takes all five iterations."""
    params = {"schedule": "layered", "scale": 0.75, "max_iterations": 5}
    return Chain(code, Awgn(-3.0, modulation, interleaver="standard"), "min-sum", params)


_DVB = "dvb-s2-16200-11880"
_MULTI = {"flip": "multi", "extrinsic": True}
_LAYERED = _MULTI | {"schedule": "layered"}
_PAPER_504 = _crbf("regular-504", 3.5, "soft-crbf", gamma=0.295)
_PAPER_2048 = _crbf("ieee802.3an-2048", 4.0, "soft-crbf", gamma=0.213)
COMPARISONS = [
    Comparison("extrinsic multi-flip", _crbf("regular-504", 3.5, "soft-crbf", **_MULTI), _PAPER_504),
    Comparison("the same in 8 bits", _crbf("regular-504", 3.5, "fixed-crbf", **_MULTI), _PAPER_504),
    Comparison("layered", _crbf("regular-504", 3.5, "soft-crbf", **_LAYERED), _PAPER_504),
    Comparison("layered in 8 bits", _crbf("regular-504", 3.5, "fixed-crbf", **_LAYERED), _PAPER_504),
    Comparison("8 bits, 504", _crbf("regular-504", 3.5, "fixed-crbf", gamma=19 / 64), _PAPER_504),
    Comparison("8 bits, 2048", _crbf("ieee802.3an-2048", 4.0, "fixed-crbf", gamma=14 / 64), _PAPER_2048),
    Comparison("16-QAM over BPSK", _five_iterations("16qam"), _five_iterations("bpsk")),
    Comparison("16APSK over BPSK", _five_iterations("16apsk", _DVB), _five_iterations("bpsk", _DVB)),
    Comparison("32APSK over BPSK", _five_iterations("32apsk", _DVB), _five_iterations("bpsk", _DVB)),
]


def _workload(chain: Chain) -> Workload:
    code = crbfsim.load_code(chain.code)
    source = Source(code, chain.channel.fitted_to(code), seed=1)
    return Workload(source, DECODERS[chain.decoder].configure(code, chain.params))


def _summary(timings: list[Timing]) -> str:
    whole = total(timings)
    return f"{whole.rate:,.0f}/s, FER {whole.fer:.1e}, {whole.mean_iterations:.1f} it."


def main() -> None:
    for title, chain, baseline in COMPARISONS:
        load = _workload(chain)
        baseline_load = _workload(baseline)
        timings = []
        baseline_timings = []
        for _ in range(TURNS):
            timings.append(load.time(SECONDS))
            baseline_timings.append(baseline_load.time(SECONDS))
        ratio = statistics.median(own.rate / base.rate for own, base in zip(timings, baseline_timings, strict=True))
        details = f"{_summary(timings)} against {_summary(baseline_timings)}"
        print(f"{title}: {ratio:.2f}  ({details})", flush=True)


if __name__ == "__main__":
    main()
