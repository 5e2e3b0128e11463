import json
import math
from pathlib import Path

import numpy as np
import pytest

import crbfsim
from crbfsim.codes import construct
from crbfsim.evolution.classes import of_code
from tests.figures.helpers import legend
from tests.helpers import ROOT, run

AR4JA = "1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1\npunctured = 1\n"


def threshold(*code, **given):
    return crbfsim.threshold(*code, progress=False, **given)


@pytest.mark.parametrize(
    ("decoder", "channel", "field", "published", "tolerance"),
    [
        ("spa", "awgn", "sigma", 0.8809, 0.002),
        ("min-sum", "awgn", "sigma", 0.8223, 0.002),
        ("spa", "bsc", "crossover", 0.084, 0.0005),
        ("gallager-b", "bsc", "crossover", 0.03946, 0.00001),
        ("spa", "bec", "erasure", 0.42944, 0.00001),
    ],
)
def test_the_published_thresholds(decoder, channel, field, published, tolerance):
    found = threshold(regular=(3, 6), decoder=decoder, channel=channel)
    assert abs(found[field] - published) <= tolerance
    assert (found["rate"], found["limited_by"], found["notes"]) == (0.5, "waterfall", [])
    if channel == "awgn":
        assert abs(found["gap_db"] - (-20 * math.log10(found["sigma"]) - 0.187)) < 0.002
    else:
        assert abs(found["gap"] + found[field] - {"bsc": 0.11003, "bec": 0.5}[channel]) < 1e-5


def test_the_stability_condition():
    """Bits of degree 2 need (dc - 1) exp(-1 / (2 sigma^2)) < 1."""
    found = threshold(regular=(2, 4))
    assert (found["sigma"], found["limited_by"]) == (round(1 / math.sqrt(2 * math.log(3)), 4), "stability")


def test_a_floor_is_not_called_a_threshold_and_a_target_finds_the_waterfall_above_it():
    given = {"bit_degrees": {1: 0.001, 3: 0.999}, "check_degrees": {6: 1}, "channel": "bec"}
    floor = threshold(**given)
    assert floor["limited_by"] == "floor"
    assert "no true threshold" in floor["notes"][0]
    waterfall = threshold(**given, ber=1e-3)
    assert (waterfall["limited_by"], round(waterfall["erasure"], 2)) == ("waterfall", 0.43)


def test_a_limit_on_the_iterations():
    """After one iteration, the share e (1 - (1 - e)^5)^3 of the bits is erased, and half of them are guessed."""
    found = threshold(regular="3,6", channel="bec", params={"max_iterations": 1}, ber=1e-3)
    e = found["erasure"]
    assert e * (1 - (1 - e) ** 5) ** 3 / 2 == pytest.approx(1e-3, rel=1e-3, abs=0)
    assert found["limited_by"] == "iterations"


def test_a_protograph_and_its_code_agree(cli):
    Path("ar4ja.txt").write_text(AR4JA)
    found = json.loads(cli("threshold", "ar4ja.txt", "--format", "json").stdout)
    assert abs(found["ebn0_db"] - 0.628) < 0.05
    lifted = threshold("ccsds-ar4ja-2048-1024", channel="bec")
    assert lifted == threshold("ar4ja.txt", channel="bec") | {
        "ensemble": "protograph of 3 x 5, lifted by 512, 1 column punctured"
    }


@pytest.mark.parametrize(
    ("code", "punctured", "description"),
    [
        ("regular-504", None, "regular (3,6)"),
        ("regular-504", range(50), "regular (3,6), 50 bits punctured"),
        ("ieee802.11n-648-324", None, "protograph of 12 x 24, lifted by 27"),
        ("5g-nr-1000-500", None, "protograph of 9.812 x 17.62, lifted by 64 with some blocks cut short, 128 bits"),
        ("dvb-s2-16200-7200", None, "repeat-accumulate, with bit degrees"),
        (construct.peg(200, 100, {2: 0.25, 3: 0.5, 4: 0.25}, seed=1), None, "bit degrees 2:0.1667,3:0.5,4:0.3333 and"),
    ],
)
def test_the_ensemble_of_a_code_has_its_bits_and_edges(code, punctured, description):
    code = crbfsim.load_code(code, punctured=punctured)
    ensemble = of_code(code)
    assert ensemble.description.startswith(description)
    assert ensemble.design_rate == (code.n - code.m) / len(code.sent_bits)
    for kinds in ensemble.bits, ensemble.checks:
        assert sum(kind.amount * sum(kind.degrees.values()) for kind in kinds) == code.graph.edges


def test_the_report_names_what_it_assumed(cli):
    np.savetxt("ones.txt", np.ones((3, 6)), fmt="%d")
    said = cli("threshold", "ones.txt", "--channel", "bec", "--plot", "exit.svg").output
    assert all(text in said for text in ("taken as a protograph", "protograph of 3 x 6", "exact", "erasure 0.42944"))
    assert "the decoder's path" in Path("exit.svg").read_text()
    said = cli("threshold", "eg-255", "--decoder", "gallager-b").output
    assert all(text in said for text in ("regular (16,16)", "0.6863", "175 of the 255 checks", "majority", "sigma"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--bit-degrees 2:0.3,3:0.6 --check-degrees 6:1", "--bit-degrees: the shares of the edges add up to 0.9"),
        ("--bit-degrees 3:0.5,3:0.5 --check-degrees 6:1", "degree 3 is given twice"),
        ("--bit-degrees 3:1", "give both"),
        ("--regular 3,3", "the rate is 0: there are at least as many checks as bits"),
        ("--regular 6,3", "the rate is -1"),
        ("--regular 3", "such as 3,6"),
        ("--regular 3,6 eg-255", "just one ensemble"),
        ("--regular 3,6 --punctured 0", "needs a code or a protograph"),
        ("--regular 3,6 --lifting 4", "without CODE"),
        ("--regular 3,6 --decoder soft-crbf", "soft-crbf has no density evolution"),
        ("--regular 3,6 --decoder mine.py:decode", "a decoder of your own has no density evolution"),
        ("--regular 3,6 --decoder min-sum --set self_corrected=true", "with self_corrected=true"),
        ("--regular 3,6 --set schedule=layered --set max_iterations=9", "counts flooding iterations"),
        ("--regular 3,6 --channel rayleigh", "Rayleigh"),
        ("--regular 3,6 --channel bec --decoder gallager-b", "cannot use erasures"),
        ("ar4ja.txt --decoder gallager-b", "cannot use punctured bits"),
        ("ar4ja.txt --punctured 0-2", "the rate is 1: no more bits are sent"),
        ("ar4ja.txt --punctured 1-2 --channel bec", "there is no threshold"),
    ],
)
def test_refusals(cli, arguments, message):
    Path("ar4ja.txt").write_text(AR4JA)
    assert message in cli("threshold", *arguments.split(), status=2).stderr


def test_plot_marks_the_threshold_of_each_curve_that_has_one():
    points = crbfsim.load_results(ROOT / "results" / "paper" / "504.h5")
    with pytest.warns(UserWarning, match="soft-CRBF gets no threshold"):
        figure = crbfsim.plot(points, curves=["SPA", "soft-CRBF"], limits="threshold", axis="esn0")
    assert [text for text in legend(figure) if "threshold" in text] == ["threshold, SPA"]
    (axes,) = figure.axes
    (x,) = [line.get_xdata()[0] for line in axes.lines if tuple(line.get_ydata()) == axes.get_ylim()]
    assert abs(x - (1.102 - 3.010)) < 0.005
    assert axes.get_xlim()[0] < x
    with pytest.raises(crbfsim.InputError, match="has no density evolution"):
        crbfsim.plot(points, curves="soft-CRBF", limits="threshold")
    with pytest.raises(crbfsim.InputError, match="needs the code's matrix"):
        crbfsim.plot(list(points), limits="threshold")


def test_a_plotted_threshold_has_the_rate_of_a_stored_subcode():
    """The two codes share their matrix, and only the encoder of the second obeys two more checks."""
    config = {
        "code": {"name": "ccsds-c2-8176-7154"},
        "channel": {"ebn0_db": [3.0]},
        "stop": {"max_frames": 64},
        "decoder": [{"name": "gallager-b", "max_iterations": 1}],
    }
    with pytest.warns(UserWarning, match="follows the majority"):
        (axes,) = crbfsim.plot(run(config, output="c2.h5"), limits="threshold").axes
    (x,) = [line.get_xdata()[0] for line in axes.lines if tuple(line.get_ydata()) == axes.get_ylim()]
    whole, subcode = (threshold(f"ccsds-c2-8176-{k}", decoder="gallager-b", channel="awgn") for k in (7156, 7154))
    assert abs(x - subcode["ebn0_db"]) < abs(x - whole["ebn0_db"])
