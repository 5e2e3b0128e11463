import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

import crbfsim
from tests.helpers import run, shared, write_config

AWKWARD = "=_a/b $x^$ \\frac{ <&>"
PROMISED = """code decoder label params ebn0_db frames bit_errors frame_errors ber fer ber_low ber_high fer_low
fer_high code_bit_errors code_frame_errors undetected_errors mean_iterations seconds""".split()


@pytest.fixture
def results():
    blocks = f"name = 'wbf'\nlabel = '{AWKWARD}'\n[[decoder]]\nname = 'imwbf'\nalpha = [0.2, 0.4]"
    run(write_config(blocks, channel="ebn0_db = [4, 5, 12]", stop="max_frames = 500"))
    return "results/c.h5"


def test_help_and_show_import_no_numba(results):
    script = "import sys; from crbfsim.cli import main; main(sys.argv[1:], standalone_mode=False); print(sys.modules)"
    for arguments, heavy in (["--help"], "'numpy'"), (["show", results], "'numba'"):
        loaded = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True).stdout
        assert "'click'" in loaded and heavy not in loaded


def test_show(cli, results):
    points = json.loads(cli("show", results, "--format", "json").stdout)
    assert len(points) == 9 and set(PROMISED) <= set(points[0]) and points[0]["label"] == AWKWARD
    assert points == [vars(point) for point in crbfsim.load_results(results)]
    assert points[0]["ber"] == points[0]["bit_errors"] / (252 * points[0]["frames"])
    assert points[2]["ber"] == points[2]["ber_low"] == 0 < points[2]["ber_high"]
    whole = json.loads(cli("show", results, "--format", "json", "--bits", "codeword").stdout)[0]
    assert whole["ber"] == points[0]["code_bit_errors"] / (504 * points[0]["frames"])
    rows = list(csv.DictReader(cli("show", results, "--format", "csv").stdout.splitlines()))
    assert rows[0]["label"] == "'" + AWKWARD and float(rows[1]["fer"]) == points[1]["fer"]
    assert "< 7.35e-03" in cli("show", results).stdout and "edge passes" in cli("show", results, "--work").stdout


@pytest.mark.parametrize(
    ("pattern", "count"), [(AWKWARD, 3), ("wbf", 3), ("IMWBF", 6), ("*0.4", 3), ("imwbf,alpha=0.2", 3)]
)
def test_choosing_curves(cli, results, pattern, count):
    assert len(json.loads(cli("show", results, "--curve", pattern, "--format", "json").stdout)) == count


@pytest.mark.parametrize("metric", ["ber", "fer", "iterations", "work"])
def test_plot_keeps_users_text_as_text(cli, results, metric):
    run(write_config(code='name = "eg-255"', channel='type = "bsc"\ncrossover = [0.03, 0.04]'), output="bsc.h5")
    cli("plot", results, "bsc.h5", "--metric", metric, "-o", "p.svg", "--title", "$50 and $60_^")
    picture = Path("p.svg").read_text()
    assert all(text in picture for text in ("=_a/b $x^$", "$50 and $60_^", "eg-255", "imwbf, alpha=0.4"))
    assert ("upper bound" in picture) == ("uncoded" in picture) == (metric in ("ber", "fer"))


def test_plot_formats(cli, results):
    cli("plot", results)
    cli("plot", results, "-o", "new/p.pdf")
    assert Path("results/c.png").read_bytes()[1:4] == b"PNG" and b"Type3" not in Path("new/p.pdf").read_bytes()


def test_construct_convert_and_info(cli):
    cli("construct", "regular", "-n", 504, "-o", "h.alist")
    cli("convert", "h.alist", "h.mat", "--to", "mat73")
    facts = json.loads(cli("info", "h.mat", "--format", "json", "--plot", "h.png").stdout)
    assert facts["digest"] == crbfsim.load_code("regular-504").digest and Path("h.png").exists()
    assert [facts[key] for key in ("n", "m", "rank", "k", "rate", "ones", "girth")] == [
        504,
        252,
        252,
        252,
        0.5,
        1512,
        6,
    ]
    assert "--force" in cli("construct", "eg", "-s", 2, "-o", "h.alist", status=2).stderr
    assert "note: " in cli("info", "h.alist", "--matrix-format", "alist-partial").stderr


def test_list(cli):
    listed = json.loads(cli("list", "--format", "json").stdout)
    assert listed["codes"][0]["name"] == "eg-255"
    assert "gamma" in [param["name"] for param in listed["decoders"][0]["params"]]
    assert 'update = "full" or "local"' in cli("list", "decoders").stdout


@pytest.mark.parametrize("template", ["starter", "255", "504", "1440", "2048", "5g-16qam"])
def test_init(cli, template):
    from crbfsim.config.read import read_config

    cli("init", template)
    assert read_config(Path(f"{template}.toml")).output == Path(f"results/{template}.h5")
    cli("init", template, status=2)


def test_bench_splits_the_time(cli):
    (row,) = json.loads(cli("bench", "--code", "eg-255", "--seconds", 0, "--repeats", 1, "--format", "json").stdout)
    assert sum(value for key, value in row.items() if key.endswith("_share")) == pytest.approx(1)
    assert row["mean_iterations"] == pytest.approx(9.4, abs=0.5) and row["memory_floor_ns"] > 0
    assert 0 < row["serial_fraction"] < 1 and row["thread_memory_bytes"] > 64 * 255
    assert row["scaling"].get(str(row["threads"])) == row["speedup"]


def test_bench_doubles_the_threads_up_to_all():
    from crbfsim.bench.chain import thread_counts

    assert [thread_counts(threads) for threads in (1, 2, 4, 6)] == [[1], [1, 2], [1, 2, 4], [1, 2, 4, 6]]


def test_bench_reads_a_rivals_table(cli):
    script = """import sys
print("# Es/N0 | Eb/N0 || FRA | BE | FE | BER | FER || THR | ET")
if "-1" not in sys.argv and "GALB" in sys.argv:
    print(" 2.49 | 5.50 || 2000 | 900 | 90 | 9e-4 | 4.5e-02 || 1.0 | 00h00'01")
"""
    Path("rival").write_text(f"#!{sys.executable}\n{script}")
    Path("rival").chmod(0o755)
    race = "bench", "--aff3ct", "rival", "--matrices", shared("matrices"), "--repeats", 1, "--format", "json"
    (row,) = json.loads(cli(*race, "--decoder", "gallager-b").stdout)
    assert row["aff3ct_fer"] == 0.045 and row["fer"] == pytest.approx(0.047, abs=0.02)
    assert "printed no result" in cli(*race, "--decoder", "imwbf", status=1).stderr


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("bench --estimate --code dvb-s2-16200-14400 --decoder min-sum --ebn0 4", "codes of up to 10,000 bits"),
        ("run gone.toml", "gone.toml: no such file"),
        ("run .", "cannot be read"),
        ("run results/c.h5", "not a config"),
        ("run c.toml -o c.toml", "not a crbfsim result file"),
        ("run c.toml -o c.toml/x.h5", "cannot be written"),
        ("run c.toml -o results", "cannot be written"),
        ("run c.toml --threads 0", "must be from 1"),
        ("run c.toml --max-time soon", "such as 90s"),
        ("show c.toml", "not a crbfsim result file"),
        ("show results/c.h5 --curve spa", "no curve matches"),
        ("plot results/c.h5 -o results/c.h5", ".png, .svg or .pdf"),
        ("compare results/c.h5 --ber 0", "must be from"),
        ("replay results/c.h5 --curve wbf --ebn0 7", "no point at 7 dB"),
        ("replay results/c.h5 --curve wbf --ebn0 12", "none of its 500 frames failed"),
        ("info eg-256", "did you mean 'eg-255'"),
        ("info c.toml", "c.toml: "),
        ("convert eg-255 x.doc", "names no format"),
        ("construct peg -n 100 -m 50 --column-weight x -o h.alist", "must be a number"),
    ],
)
def test_bad_input_changes_nothing(cli, results, command, message):
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    assert message in cli(*command.split(), status=2).stderr
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before


@pytest.mark.filterwarnings("error")
def test_rare_long_bursts_get_a_warning_that_concerns_only_the_ber(cli):
    write_config('name = "gallager-b"', channel="ebn0_db = [6.5, 7]", stop="frame_errors = 40")
    assert "the BER's interval is unreliable" in cli("run", "c.toml").stderr
    assert "warning at 7 dB: the BER's interval is unreliable" in cli("show", "results/c.h5").stdout
    cli("plot", "results/c.h5", "--metric", "fer")


@pytest.mark.parametrize(
    "command", ["run c.toml -o", "init -o", "plot r.h5 -o", "merge r.h5 -o", "convert eg-255", "construct eg -s 3 -o"]
)
def test_a_folder_is_not_written_as_a_file(cli, command):
    assert "newdir/ names a folder" in cli(*command.split(), "newdir/", status=2).stderr
    assert not Path("newdir").exists()
