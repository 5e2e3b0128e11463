"""Other CPUs, other users, and many processes at once."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import crbfsim
from crbfsim.native import cpus
from tests.helpers import counts_in, run, write_config

EVERY_KIND = "\n[[decoder]]\n".join(
    f'name = "{name}"\nmax_iterations = 20' for name in ("soft-crbf", "wbf", "spa", "fixed-min-sum", "ngdbf")
)


def python(script, **environment):
    done = subprocess.run([sys.executable, "-c", script], env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX2 is an x86 extension")
def test_avx2_alone_gives_the_same_counts_and_is_vectorised(tmp_path):
    write_config(EVERY_KIND, channel="ebn0_db = [2, 4]", stop="max_frames = 1000")
    run(output="native.h5")
    script = """
import re, crbfsim
from crbfsim.channel.kinds import awgn
from crbfsim.decoders import fixed_min_sum, spa, wbf
from crbfsim.decoders.crbf import table_one
from crbfsim.decoding.checks import USUAL_DEGREES
from crbfsim.decoding.message_passing import kernel_for
crbfsim.run("c.toml", output="avx2.h5", threads=1)
rules = spa.RULE, spa.STAGED_RULE, fixed_min_sum.RULE_8
passing = [kernel_for(rule, "flooding", False, False, USUAL_DEGREES) for rule in rules]
for kernel in wbf.weighted, awgn.kernel(), table_one.kernel_for("full", False, table_one.FLOATS), *passing:
    code = kernel.native._library.get_asm_str()
    arithmetic = [line for line in code.splitlines() if re.match(r"\\s*v(add|mul|min|fmadd|pmins)", line)]
    inserts = re.findall("vpinsr|vinsertps", code)
    print(code.count("zmm"), len(inserts), sum("ymm" in line for line in arithmetic) / len(arithmetic))
"""
    avx2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2"}
    lines = python(script, NUMBA_CACHE_DIR=str(tmp_path / "cache"), **avx2).splitlines()
    assert counts_in("avx2.h5") == counts_in("native.h5")
    too_wide, lane_by_lane, vector_share = zip(*(map(float, line.split()) for line in lines), strict=True)
    assert too_wide == (0,) * 6
    assert lane_by_lane[-3:] == (0, 0, 0)  # in message passing, no vector is put together from scalars
    assert vector_share[0] > 0.5  # WBF corrects one frame's costs with scalars on any CPU
    assert min(vector_share[1:]) > 0.95


RACE = """
import multiprocessing, os, numpy as np
from crbfsim.channel.kernels import given
from crbfsim.estimation.kernels import copy_inputs
start = multiprocessing.Barrier(JOBS)
def job(_):
    start.wait()
    target = np.zeros((1, 2, 16), np.float32)
    copy_inputs(np.ones_like(target), np.arange(1), target, np.arange(1))
    return target.sum(), given.native.address > 0, given.native.cache_hits + sum(copy_inputs.stats.cache_hits.values())
with multiprocessing.get_context("fork").Pool(JOBS) as pool:
    print(*min(pool.map(job, range(JOBS), 1)))
"""


def test_ten_jobs_compile_at_once_into_an_empty_cache(tmp_path):
    """A job prints its two answers, and how many of its two functions came from the cache."""

    def race(jobs):
        return python(RACE.replace("JOBS", str(jobs)), NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    assert race(10).startswith("2.0 True")
    _, damaged = (tmp_path / "cache" / "crbfsim").iterdir()
    damaged.write_bytes(damaged.read_bytes()[:100])  # as a power cut might leave it
    assert race(1) == "2.0 True 1\n"
    assert race(1) == "2.0 True 2\n"


@pytest.fixture
def installation(tmp_path):
    shutil.copytree(Path(crbfsim.__file__).parent, tmp_path / "crbfsim", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "crbfsim"


def test_no_folder_need_be_writable(installation):
    (installation / "__pycache__").touch()  # files where the folders would be stop even root
    Path("home").touch()
    script = "import crbfsim; print(crbfsim.__file__, crbfsim.load_code('eg-255').k)"
    home = str(Path("home").absolute())
    assert python(script, HOME=home, XDG_CACHE_HOME="", NUMBA_CACHE_DIR="").split() == [
        str(installation / "__init__.py"),
        "175",
    ]


def test_an_edit_renews_the_kernels_that_it_reaches_and_no_others(installation):
    script = """
from crbfsim.decoders import gallager_b
from crbfsim.native.sources import digest_of
print(digest_of(gallager_b.gallager_b.function))
"""
    seen = [python(script)]
    for edited in "decoders/wbf.py", "native/vecmath.py":
        with open(installation / edited, "a") as source:
            source.write("\n")
        seen.append(python(script))
    assert seen[0] == seen[1] != seen[2]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_thread_count_follows_affinity():
    script = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
    assert python(script + "from crbfsim.native.cpus import thread_count; print(thread_count())") == "1\n"


@pytest.mark.parametrize(
    ("memberships", "files", "expected"),
    [
        ("0::/a/b", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000"}, 1.5),
        ("0::/host/only", {"cpu.max": "400000 100000"}, 4),
        (
            "3:cpu,cpuacct:/a",
            {"cpu,cpuacct/a/cpu.cfs_quota_us": "50000", "cpu,cpuacct/a/cpu.cfs_period_us": "100000"},
            0.5,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, float("inf")),
    ],
)
def test_the_default_thread_count_follows_a_cgroups_quota(memberships, files, expected, tmp_path, monkeypatch):
    for name, text in (files | {"own": memberships}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpus.cpu_quota(tmp_path / "own", tmp_path) == expected
    monkeypatch.setattr(cpus, "cpu_quota", lambda: expected)
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 8)
    assert (cpus.thread_count(), cpus.thread_count(6)) == ({1.5: 2, 4: 4, 0.5: 1}.get(expected, 8), 6)


PARALLEL = """
import numba, numpy as np
@numba.njit(parallel=True)
def decode(y):
    bits = np.empty(len(y))
    for i in numba.prange(len(y)):
        bits[i] = y[i] < 0
    return bits, 1
@numba.njit
def serial(y):
    return y < 0, 1
def batch(y):
    return np.array([decode(frame)[0] for frame in y]), 1
"""
WATCHED_COMMAND = """
import sys, threading
from crbfsim import __main__
from crbfsim.native import threads
callers, loop = set(), threads._parallel_loop
threads._parallel_loop = lambda *arguments: callers.add(sys._getframe(3).f_code.co_name) or loop(*arguments)
sys.argv = "crbfsim run c.toml -q --threads 2 -o command.h5".split()
try:
    __main__.main()
finally:
    print(loop.targetoptions["parallel"], sorted(callers), any("kernel" in each.name for each in threading.enumerate()))
"""


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_the_command_runs_on_numbas_threads_with_the_same_counts(layer):
    Path("mine.py").write_text(PARALLEL)
    names = "wbf", "mine.py:serial", "mine.py:decode", "mine.py:batch"
    write_config("\n[[decoder]]\n".join(f'name = "{name}"' for name in names), channel="ebn0_db = 5")
    printed = python(WATCHED_COMMAND, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="2")
    assert printed == "True ['launch', 'map_on_threads'] False\n"
    run(write_config('name = "wbf"', channel="ebn0_db = 5"), output="program.h5")
    assert counts_in("program.h5").items() < counts_in("command.h5").items()
    assert len({point.bit_errors for point in crbfsim.load_results("command.h5")[1:]}) == 1


def test_numbas_own_threads_harm_neither_a_forked_child_nor_a_users_decoder():
    Path("mine.py").write_text(PARALLEL)
    script = """
import multiprocessing, numpy as np, crbfsim
y = np.random.default_rng(1).normal(1, 0.5, (2048, 255))
def total(_):
    return int(crbfsim.decode("eg-255", y, "wbf").iterations.sum())
print((crbfsim.decode("eg-255", y, "mine.py:decode").bits == (y < 0)).all())
first = total(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map_async(total, [0]).get(60) == [first])
"""
    for layer in "default", "workqueue":
        assert python(script, NUMBA_THREADING_LAYER=layer) == "True\nTrue\n"


def test_a_numba_that_lacks_a_private_name_gets_a_clear_message():
    script = """
import numba.core.caching, crbfsim
del numba.core.caching.NullCache
try:
    crbfsim.load_code("eg-255")
except crbfsim.CrbfsimError as error:
    print(error)
"""
    assert "lacks numba.core.caching.NullCache" in python(script)


def test_without_numbas_compiler_there_is_one_message(spawn):
    process = spawn("run", write_config(), env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    error = process.communicate()[1]
    assert process.returncode == 1 and error.count("\n") == 1 and "NUMBA_DISABLE_JIT is set" in error


def test_a_users_cached_decoder_can_still_be_imported_elsewhere(monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    Path("mine.py").write_text("""import numba
@numba.njit("boolean[:](float32[::1])", cache=True)
def hard(y): return y < 0
@numba.njit(cache=True)
def decode(y): return hard(y), 1
""")
    run(write_config('name = "mine.py:decode"'))
    script = "import mine, numpy; print(mine.decode(-numpy.ones(2, 'f'))[0])"
    assert python(script, NUMBA_CACHE_DIR="") == "[ True  True]\n"
