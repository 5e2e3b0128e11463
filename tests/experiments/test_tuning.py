import json
import tomllib
from pathlib import Path

import pytest

import crbfsim
from crbfsim.channel.kinds.awgn import Awgn
from crbfsim.decoders.table import DECODERS
from crbfsim.experiments.tuning import Tuner
from tests.helpers import shared, tiny_code

# Wrong bits grow with the distance from a = 3, b = -1.
BOWL = """
import numpy as np

def decode(y, a=1.0, b=1.0):
    return y * (1 - 2 * (abs(y) < 0.3 * np.hypot(a - 3, b + 1))) < 0, 1
"""


def tune(cli, *arguments):
    return json.loads(cli("tune", *arguments, "--format", "json").stdout)


def test_soft_crbf_lands_near_0_3_even_from_a_wrong_range(cli):
    common = "regular-504", "soft-crbf", "--set", "max_iterations=70", "--frame-errors", 100
    located, widened = (
        tune(cli, *common, "--ber", 1e-3),
        tune(cli, *common, "--ebn0", 3, "-p", "gamma=0.6:0.9", "--plot", "t.png"),
    )
    for found in located, widened:
        gamma = found["tuned"]["gamma"]
        assert 0.27 < gamma["low"] <= gamma["best"] <= gamma["high"] < 0.33
    assert 5e-4 < located["ber"] < 2e-3 and Path("t.png").exists()
    assert tomllib.loads(located["toml"])["decoder"] == [{"name": "soft-crbf"} | located["params"]]


def test_several_parameters_of_a_users_decoder(cli):
    Path("bowl.py").write_text(BOWL)
    found = tune(cli, "eg-255", "bowl.py:decode", "--ebn0", 2)["params"]
    assert abs(found["a"] - 3) < 0.3 and abs(found["b"] + 1) < 0.3


def test_integer_and_stepped_parameters_on_the_bsc(cli):
    found = tune(
        cli, "regular-504", "fixed-min-sum", "--crossover", 0.07, "-p", "scale", "-p", "offset", "--frame-errors", 50
    )
    assert (16 * found["params"]["scale"]).is_integer() and isinstance(found["params"]["offset"], int)


def test_a_winner_without_errors_is_tuned_again_on_a_worse_channel(cli):
    arguments = "-p", "gamma=0.1:0.3", "--set", "gamma=0.1", "--fer", 0.05, "--frame-errors", 30, "--max-frames", 1000
    assert 0.25 < tune(cli, "regular-504", "soft-crbf", *arguments)["params"]["gamma"] < 0.35


def test_the_entries_of_a_list(cli):
    found = tune(cli, "tanner-155", "ppbf", "--crossover", 0.07, "--set", "max_iterations=30", "--frame-errors", 30)
    assert list(found["tuned"]) == ["p[1]", "p[2]", "p[3]"]
    assert found["params"]["p"] == [0, *(each["best"] for each in found["tuned"].values()), 1]


def test_an_irregular_code_and_output_that_is_all_toml(cli):
    printed = cli(
        "tune", shared("matrices/WIMAX_288_576.alist"), "soft-crbf", "--fer", 0.05, "--frame-errors", 100
    ).stdout
    assert 0.2 < tomllib.loads(printed)["decoder"][0]["gamma"] < 0.4 and "On fresh frames: FER" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("spa", "no parameter left to tune"),
        ("soft-crbf -p gama", "did you mean 'gamma'"),
        ("soft-crbf -p update", "numeric parameter"),
        ("soft-crbf -p gamma=0.5:0.2", "LOW:HIGH"),
        ("gdbf -p rho[0]", "rho has 0 entries"),
        ("gdbf -p theta[0]", "is no list"),
        ("soft-crbf --ebn0 nan", "finite"),
        ("imwbf --ebn0 20 --max-frames 100", "made no errors"),
        ("imwbf --ebn0 3 --plot x.gif", ".png, .svg or .pdf"),
    ],
)
def test_bad_input(cli, arguments, message):
    assert message in cli("tune", "regular-504", *arguments.split(), status=2).stderr


def test_estimates_choose_where_counts_cannot_reach_and_the_waterfall_is_shown(cli, monkeypatch):
    """A code of 16 bits whose min-sum has one iteration: a scale near 0 is no decoding at all."""
    monkeypatch.setattr("crbfsim.estimation.pilot.ROUNDS", (4096,) * 4)
    monkeypatch.setattr("crbfsim.experiments.tuning._GRID", 3)
    monkeypatch.setattr("crbfsim.experiments.tuning._MAX_REFINEMENTS", 0)
    monkeypatch.setattr("crbfsim.experiments.tuning._MAX_WIDENINGS", 0)
    tiny_code()
    common = "tiny.txt", "min-sum", "--set", "max_iterations=1", "-p", "scale=0.01:0.8", "--max-frames", 1e6
    found = tune(cli, *common, "--ebn0", 17, "--metric", "fer", "--plot", "t.png")
    uncoded, *_ = rows = found["candidates"]["scale"]
    best = min(rows, key=lambda row: row["fer"])
    assert (found["method"], found["frames"], found["params"]["scale"]) == ("estimate", 0, best["value"])
    assert found["fer_high"] < uncoded["fer_low"] / 1000 and Path("t.png").exists()
    assert best["waterfall_fer_low"] < 0.03 and best["waterfall_fer_high"] < uncoded["waterfall_fer_low"]

    uncoded["waterfall_fer"] = uncoded["waterfall_fer_high"] = best["waterfall_fer"] / 17
    monkeypatch.setattr("crbfsim.api.tune.tune", lambda *_, **__: found)
    printed = cli("tune", *common).stdout
    assert "but 17 times in the waterfall" in printed and tomllib.loads(printed)["decoder"]


@pytest.mark.parametrize(
    ("metric", "target", "counts"), [("fer", 1e-5, True), ("fer", 1e-6, False), ("ber", 1e-6, True)]
)
def test_a_target_is_counted_while_its_frames_would_have_errors(metric, target, counts):
    code = crbfsim.load_code("regular-504")
    tuner = Tuner(code, DECODERS["spa"], metric, frame_errors=300, max_frames=2_000_000, seed=1, threads=1)
    assert tuner.can_count({}, {}, Awgn(), target) == counts
