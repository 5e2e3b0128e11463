"""Times the whole chain, as a run executes it, and each of its stages. Compilation is never included."""

import contextlib
import math
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from crbfsim.channel import kernels
from crbfsim.channel.frames import MAX_FRAMES, Source
from crbfsim.codes.code import encoder_graph_of, encoding_plan_of
from crbfsim.codes.encoder import GROUP
from crbfsim.config.plan import Stop
from crbfsim.decoding.contract import Setting
from crbfsim.native.job import Job, claim
from crbfsim.native.kernel import Kernel
from crbfsim.native.usage import usage
from crbfsim.simulation.executor import Executor, LocalExecutor, shared_task_frames
from crbfsim.simulation.point import simulate_point
from crbfsim.simulation.stop import STRIDE
from crbfsim.simulation.tally import counts_of
from crbfsim.simulation.task import Task, batch_frames, run_task, task_stop
from crbfsim.store.counts import Counts

_PILOT_SHARE = 0.25  # of a task's time; a pilot that lasts this long is enough to measure the rate
_SERIAL_SECONDS = 2.0  # of the run that shows the serial fraction: two tasks of a long point


class Timing(NamedTuple):
    frames: int = 0
    frame_errors: int = 0
    iterations: int = 0
    cpu_seconds: float = 0
    seconds: float = 0

    @property
    def rate(self) -> float:
        """Frames per CPU-second."""
        return self.frames / self.cpu_seconds

    @property
    def wall_rate(self) -> float:
        """Frames per second."""
        return self.frames / self.seconds

    @property
    def fer(self) -> float:
        return self.frame_errors / self.frames

    @property
    def mean_iterations(self) -> float:
        return self.iterations / self.frames


def total(timings: list[Timing]) -> Timing:
    return Timing._make(map(sum, zip(*timings, strict=True)))


class Workload:
    """Runs new frames at each call, in tasks as long as a run's."""

    def __init__(self, source: Source, setting: Setting) -> None:
        setting.check_noise(source.noise)
        self.source = source
        self.setting = setting
        self._next_frame = 0
        self._rates = {1: self._pilot_rate()}  # frames per second, as last seen on each number of threads
        self.task_frames = task_stop(0, shared_task_frames(self._rates[1], 1))

    def _pilot_rate(self) -> float:
        """Frames per second on one thread, roughly."""
        frames = STRIDE
        while True:
            seconds = run_task(Task(self.source, self.setting, 0, frames), 1).seconds
            if seconds >= _PILOT_SHARE * Executor.task_seconds:
                return frames / seconds
            frames *= 2

    def time(self, seconds: float) -> Timing:
        """Run one task on this thread, and more until the `seconds` have passed."""
        pieces: list[Counts] = []
        cpu_began = time.process_time()
        began = time.perf_counter()
        while not pieces or time.perf_counter() - began < seconds:
            start = self._next_frame
            self._next_frame += self.task_frames
            pieces += run_task(Task(self.source, self.setting, start, self._next_frame), 1).result
        return Timing(
            frames=sum(piece.frames for piece in pieces),
            frame_errors=sum(piece.frame_errors for piece in pieces),
            iterations=sum(piece.iterations for piece in pieces),
            cpu_seconds=time.process_time() - cpu_began,
            seconds=time.perf_counter() - began,
        )

    def run(self, executor: LocalExecutor, seconds: float) -> Timing:
        """Run the loop of `crbfsim run` for about this long, without its file and display, as if late in a point."""
        threads = executor.threads
        rate = self._rates.get(threads, threads * self._rates[1])
        frames = task_stop(0, max(shared_task_frames(rate, threads), int(rate * seconds)))
        executor.least_frames = min(frames, shared_task_frames(rate, threads, point_seconds=math.inf))
        before = Counts(frames=self._next_frame)
        self._next_frame += frames
        stop = Stop(frame_errors=MAX_FRAMES, max_frames=self._next_frame)
        cpu_began = time.process_time()
        began = time.perf_counter()
        *_, after = simulate_point(executor, self.source, self.setting, stop, own=before, others=Counts())
        self._rates[threads] = frames / after.seconds
        return Timing(
            frames=frames,
            frame_errors=after.frame_errors,
            iterations=after.iterations,
            cpu_seconds=time.process_time() - cpu_began,
            seconds=time.perf_counter() - began,
        )


@Kernel
def _noise_alone(job: Job, frames: kernels.Frames) -> None:
    y = kernels.new_target(job, frames.n)
    while claim(job, 1):
        kernels.receive(frames.source, job.claimed, y)


def cpu_seconds(action: Callable[[], Any], repeats: int = 3) -> float:
    """The median of several runs, after one that compiles."""
    times = []
    for _ in range(1 + repeats):
        began = time.process_time()
        action()
        times.append(time.process_time() - began)
    return statistics.median(times[1:])


def _message_seconds(source: Source, frames: int) -> float:
    """The CPU time of drawing codewords under a plan that computes no parity bit."""
    groups = source.batch(0, math.ceil(frames / GROUP) * GROUP)
    no_parity = encoding_plan_of(source.code).copy()
    no_parity[1:3] = 0  # the number of bits found by substitution, and the size of the gap
    encoding = kernels.Encoding(encoder_graph_of(source.code), no_parity, source.key, 0, groups.sent_rows)
    return cpu_seconds(lambda: groups.launch(kernels.random_codewords, encoding))


def stage_seconds(load: Workload) -> dict[str, float]:
    """CPU time for one frame. Stages that share a kernel are split by timing it without the second one."""
    source = load.source
    frames = min(load.task_frames, batch_frames(source, load.setting))
    batch = source.batch(0, frames)
    messages = _message_seconds(source, frames)
    messages_and_encoder = cpu_seconds(lambda: source.batch(0, frames))
    noise = cpu_seconds(lambda: batch.launch(_noise_alone, batch.record()))
    noise_and_decoder = cpu_seconds(lambda: load.setting.decode(batch))
    output = load.setting.decode(batch)
    stages = {
        "source": messages,
        "encoder": messages_and_encoder - messages,
        "noise": noise,
        "decoder": noise_and_decoder - noise,
        "counting": cpu_seconds(lambda: counts_of(batch, output, load.setting)),
    }
    return {name: max(0, seconds) / frames for name, seconds in stages.items()}


def thread_counts(threads: int) -> list[int]:
    """1, 2, 4 and so on, and last `threads`."""
    return [1 << power for power in range((threads - 1).bit_length())] + [threads]


def _serial_seconds_and_memory(load: Workload, executor: LocalExecutor) -> tuple[float, int]:
    """The CPU time for one frame that is spent between kernels, and the bytes that one thread's kernels work in."""
    usage.serial_seconds = 0.0
    usage.scratch_bytes = 0
    frames = load.run(executor, _SERIAL_SECONDS).frames
    return usage.serial_seconds / frames, usage.scratch_bytes


def _speedup(singles: list[Timing], timings: list[Timing]) -> float:
    return statistics.median(many.wall_rate / one.wall_rate for one, many in zip(singles, timings, strict=True))


def benchmark(load: Workload, seconds: float, repeats: int, threads: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The chain's figures, and those that bound it on many cores.

    The numbers of threads take turns, so that their ratios outlast a noisy machine.
    """
    timings: dict[int, list[Timing]] = {count: [] for count in thread_counts(threads)}
    with contextlib.ExitStack() as stack:
        executors = [stack.enter_context(contextlib.closing(LocalExecutor(count))) for count in timings]
        for executor in executors:
            load.run(executor, 0)  # starts its threads
        for _ in range(repeats):
            for executor in executors:
                timings[executor.threads].append(load.run(executor, seconds))
        serial_seconds, thread_bytes = _serial_seconds_and_memory(load, executors[-1])
    singles = timings.pop(1)
    scaling = {str(count): _speedup(singles, timings[count]) for count in timings}
    stages = stage_seconds(load)
    shares = {name: value / sum(stages.values()) for name, value in stages.items()}
    rate = statistics.median(one.rate for one in singles)
    single = total(singles)
    visits = single.mean_iterations * load.source.code.graph.edges  # to edges, in one frame
    row = {
        "code": load.source.code.name,
        "decoder": load.setting.label,
        "params": load.setting.params,
        "ebn0_db": load.source.channel.value,
        "frames_per_cpu_second": rate,
        "threads": threads,
        "speedup": scaling.get(str(threads)),
        "fer": single.fer,
        "mean_iterations": single.mean_iterations,
        "ns_per_edge_iteration": 1e9 * shares["decoder"] / rate / visits if visits else None,
    } | {f"{name}_share": share for name, share in shares.items()}
    many_cores = {
        "serial_fraction": serial_seconds * rate,  # of one thread's time for the same frames, as in Amdahl's law
        "thread_memory_bytes": None if load.setting.decoder.is_custom else thread_bytes,
        "scaling": scaling,
    }
    return row, many_cores
