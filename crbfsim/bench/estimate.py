"""Times the estimate of one point, and finds the share of it that bounds it on many cores."""

import contextlib
import time
from typing import Any, NamedTuple

from crbfsim.bench.chain import thread_counts
from crbfsim.channel.frames import Source
from crbfsim.config.plan import Estimation
from crbfsim.decoding.contract import Setting
from crbfsim.errors import InputError
from crbfsim.estimation.interval import estimated_rate
from crbfsim.simulation.estimate import Estimator
from crbfsim.simulation.executor import LONGEST_FOR_PROCESS, LocalExecutor, suits_a_process
from crbfsim.simulation.task import Task, Unit

_WARM_UP = Estimation(max_frames=1)  # the pilot and the first estimate, which load every kernel


class _InProcesses(LocalExecutor):
    """Passes every unit to a process, so that the CPU time of this one is just what cannot run in parallel."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads, process_after=0)

    def submit(self, task: Task | Unit) -> None:
        super().submit(task._replace(wants_all_threads=False) if isinstance(task, Unit) else task)


class _Timing(NamedTuple):
    fer: float
    cpu_seconds: float  # of this process
    seconds: float


def _timed(executor: LocalExecutor, source: Source, setting: Setting) -> _Timing:
    with contextlib.closing(executor):
        for goal in (_WARM_UP, Estimation()):
            cpu_began = time.process_time()
            began = time.perf_counter()
            *_, estimate = Estimator(executor, setting, lambda: None).estimate(source, goal, None, [])
        fer = estimated_rate([estimate], "fer").value
        return _Timing(fer, time.process_time() - cpu_began, time.perf_counter() - began)


def benchmark(source: Source, setting: Setting, threads: int) -> dict[str, Any]:
    """The search for trapping sets, which all points of a code share, is left out."""
    if not suits_a_process(source, setting):
        raise InputError(
            f"--estimate times built-in decoders on codes of up to {LONGEST_FOR_PROCESS:,} bits, since only their "
            "units run in processes"
        )
    setting.check_noise(source.noise)
    single = _timed(LocalExecutor(1), source, setting)
    shared = {count: _timed(_InProcesses(count), source, setting) for count in thread_counts(threads)[1:] or [1]}
    return {
        "code": source.code.name,
        "decoder": setting.label,
        "params": setting.params,
        "ebn0_db": source.channel.value,
        "fer": single.fer,
        "cpu_seconds": single.cpu_seconds,
        "serial_fraction": shared[threads].cpu_seconds / single.cpu_seconds,
        "scaling": {str(count): single.seconds / each.seconds for count, each in shared.items() if count > 1},
    }
