import json
import shutil
from pathlib import Path

import pytest

import crbfsim
from tests.helpers import ROOT, counts_in, frames_in, run, write_config

BATCH = """
import numpy as np

def decode(y, h, max_iterations=20, margin=0.0):
    bits, iterations = (y < 0).astype(int), np.zeros(len(y), int)
    for _ in range(max_iterations):
        failed = (h @ bits.T).T % 2
        cost, running = (2 * failed - 1) @ h, failed.any(axis=1)
        bits ^= (cost >= cost.max(axis=1, keepdims=True) - margin) & running[:, None]
        iterations += running
    return bits, iterations
"""
RANDOM = """
import numba, numpy as np

@numba.njit
def decode(y, seed, sigma, max_iterations=1):
    np.random.seed(seed)
    return y + np.random.normal(0, sigma, len(y)) < 0, 1
"""


def essentials(points):
    return [(p.frames, p.bit_errors, p.frame_errors, p.undetected_errors, p.mean_iterations) for p in points]


def test_the_example_gets_the_same_frames_as_a_built_in_decoder():
    shutil.copytree(ROOT / "docs" / "examples", "examples")
    points = run("examples/my_decoder.toml")
    plain, changed, builtin = points[:4], points[4:8], points[8:]
    assert essentials(plain) == essentials(builtin)
    assert essentials(changed) != essentials(builtin)
    assert changed[0].label == "my_decoder.py:decode, beta=-0.4" and changed[0].mean_edge_passes is None


@pytest.mark.parametrize("name", ["mine.py:decode", "my_package.mine:decode"])
def test_a_batch_decoder_from_a_file_or_a_package(name):
    Path("my_package").mkdir()
    for path in "mine.py", "my_package/mine.py":
        Path(path).write_text(BATCH)
    write_config(f'name = "{name}"\n[[decoder]]\nname = "bf"\nflip = "all"\nmax_iterations = 20')
    points = run()
    assert essentials(points[:2]) == essentials(points[2:])


def test_editing_the_source_starts_a_new_curve():
    Path("mine.py").write_text(BATCH)
    write_config('name = "mine.py:decode"', channel="ebn0_db = 4")
    run()
    before = counts_in("results/c.h5")
    Path("mine.py").write_text(BATCH.replace("- margin", "- margin - 2"))
    run()
    after = counts_in("results/c.h5")
    assert len(after) == 2 and before.items() < after.items()
    assert len({point.label for point in crbfsim.load_results("results/c.h5")}) == 2


def test_a_seeded_decoder_is_reproducible_and_replays(cli):
    Path("mine.py").write_text(RANDOM)
    write_config('name = "mine.py:decode"', channel="ebn0_db = 9")
    run(output="a.h5", threads=1)
    run(output="b.h5", threads=2)
    assert counts_in("a.h5") == counts_in("b.h5")
    assert json.loads(cli("replay", "a.h5", "--import", "mine.py:decode", "--format", "json").stdout)["replayed"] == 100


def test_a_result_file_never_imports_code(cli):
    Path("mine.py").write_text(BATCH)
    run(write_config('name = "mine.py:decode"'))
    Path("mine.py").write_text(BATCH + "open('ran', 'w').close()\n")
    for command in "show", "plot", "compare":
        cli(command, "results/c.h5")
    assert "--import mine.py:decode" in cli("replay", "results/c.h5", status=2).stderr
    assert not Path("ran").exists()
    assert "revision" in cli("replay", "results/c.h5", "--import", "mine.py:decode", status=2).stderr


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("1 / 0", "ZeroDivisionError on line 3"),
        ("raise SystemExit(0)", "SystemExit"),
        ("return y[:, 1:] < 0, 1", "must return bits of the shape"),
        ("return y, 1", "bits other than 0 and 1"),
        ("return y < 0", "must return (bits, iterations)"),
        ("return y < 0, 99", "iterations outside 0 to 5"),
    ],
)
def test_a_fault_gets_one_message_and_loses_nothing(cli, fault, message):
    Path("mine.py").write_text(
        f"def decode(y, sigma, max_iterations=5):\n  if sigma < 0.6:\n    {fault}\n  return y < 0, 1\n"
    )
    error = cli("run", write_config('name = "mine.py:decode"'), "-q", status=1).stderr
    assert message in error and "mine.py" in error and "saved in" in error and error.count("\n") == 1
    assert frames_in("results/c.h5") == 128


@pytest.mark.parametrize(
    ("source", "message"), [("return y[1:] < 0, 1", "length is not n"), ("return y.unknown(), 1", "unknown")]
)
def test_a_fault_in_numba(cli, source, message):
    Path("mine.py").write_text(f"import numba\n@numba.njit\ndef decode(y):\n    {source}\n")
    error = cli("run", write_config('name = "mine.py:decode"'), status=1).stderr
    assert message in error and error.count("\n") == 1


@pytest.mark.parametrize(
    ("block", "source", "message"),
    [
        ('name = "gone.py:decode"', BATCH, "gone.py: no such file"),
        ('name = "mine.py"', BATCH, "file.py:function"),
        ('name = "mine.py:decoed"', BATCH, "did you mean 'decode'"),
        ('name = "no.such:decode"', BATCH, "could not be imported"),
        ('name = "mine.py:decode"', "def decode(:", "SyntaxError"),
        ('name = "mine.py:decode"\nmargn = 1', BATCH, "did you mean 'margin'"),
        ('name = "mine.py:decode"', "def decode(y, beta): pass", "needs a value for beta"),
    ],
)
def test_a_decoder_that_cannot_be_loaded(cli, block, source, message):
    Path("mine.py").write_text(source)
    assert message in cli("run", write_config(block), status=2).stderr
