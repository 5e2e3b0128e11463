"""The run loop: every point of every curve in a plan, saved as it goes."""

import contextlib
import math
import shutil
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from crbfsim import values
from crbfsim.channel.frames import Source
from crbfsim.channel.model import Channel
from crbfsim.codes.code import Code, subcode_of
from crbfsim.codes.columns import is_ascending
from crbfsim.config.dictionary import read_dictionary
from crbfsim.config.plan import CurvePlan
from crbfsim.config.read import read_config
from crbfsim.errors import InputError, located
from crbfsim.files import exclusive
from crbfsim.native.cpus import thread_count
from crbfsim.simulation.cluster import DaskExecutor
from crbfsim.simulation.deep import DeepCurve
from crbfsim.simulation.executor import Executor, LocalExecutor
from crbfsim.simulation.notebook import NotebookProgress, in_notebook
from crbfsim.simulation.point import simulate_point
from crbfsim.simulation.progress import PrintedProgress, Progress
from crbfsim.simulation.scratch import Scratch, scratch_folder_of
from crbfsim.simulation.stop import ends_curve, reason_to_stop
from crbfsim.simulation.worker import source_digest
from crbfsim.steps import reported
from crbfsim.store import file
from crbfsim.store.counts import Counts
from crbfsim.store.labels import distinct_labels
from crbfsim.store.results import Curve, Results, StoredCode

SAVE_SECONDS = 3.0


@dataclass(frozen=True)
class RunOptions:
    """As described at `crbfsim.run`."""

    output: Path | None = None
    seed: int | None = None
    threads: int | None = None
    client: Any = None
    max_time: float | str | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        if self.client is not None and self.threads is not None:
            raise InputError("threads has no meaning on a cluster, where each worker has its own number of them")
        thread_count(self.threads)  # so that a wrong number is refused before any work

    def executor(self, code: Code, say: Callable[[str], None]) -> Executor:
        if self.client is None:
            return LocalExecutor(thread_count(self.threads))
        return DaskExecutor(self.client, code, say)


class _Halted(Exception):
    """The time is up, or the run was interrupted."""


class Run:
    """Simulates what a config's output file still lacks. `interrupted` is asked several times a second."""

    def __init__(
        self, config: Path | Mapping[str, Any], options: RunOptions, interrupted: Callable[[], bool] = lambda: False
    ) -> None:
        with located("max_time"):
            budget = math.inf if options.max_time is None else values.duration(options.max_time)
        deadline = time.monotonic() + budget
        self.halted = lambda: interrupted() or time.monotonic() >= deadline
        self._options = options
        with reported(options.progress):
            plan = read_dictionary(config) if isinstance(config, Mapping) else read_config(config)
        with located("seed"):
            seed = plan.seed if options.seed is None else values.seed(options.seed)
        self.plan = replace(plan, seed=seed, output=options.output or plan.output)
        self.progress = (
            Progress() if not options.progress else NotebookProgress() if in_notebook() else PrintedProgress()
        )
        self._reported = options.progress
        self.results = Results()
        self.curves: list[Curve] = []  # the plan's own, among those of the file
        self.unsaved = False
        self._next_save = 0.0

    def execute(self) -> bool:
        """Returns whether the plan is complete. Counts are saved however it ends."""
        with reported(self._reported), exclusive(self.plan.output):
            if self.plan.output.exists():
                self.results = file.load(self.plan.output)
            self.curves = [self._enter(curve) for curve in self.plan.curves]
            labels = distinct_labels(self.curves)
            with contextlib.closing(self._options.executor(self.plan.code, self.progress.say)) as executor:
                try:
                    for wanted, curve in zip(self.plan.curves, self.curves, strict=True):
                        self._run_curve(executor, wanted, curve, labels[curve.identity])
                    shutil.rmtree(scratch_folder_of(self.plan.output), ignore_errors=True)
                    return True
                except _Halted:
                    return False
                finally:
                    self.progress.close()
                    self._save()

    def _enter(self, wanted: CurvePlan) -> Curve:
        """Find the curve in the results, or start it."""
        code = self.plan.code
        decoder = wanted.setting.decoder
        order = None if is_ascending(code.sent_bits) else code.sent_bits
        stored = StoredCode(
            name=code.name,
            n=code.n,
            k=code.k,
            row_start=code.graph.row_start,
            row_bits=code.graph.row_bits,
            punctured=code.punctured,
            order=order,
            subcode=subcode_of(code),
        )
        self.results.codes.setdefault(code.digest, stored)
        new = Curve(
            code=code.digest,
            channel=wanted.points[0].kind,
            codewords=self.plan.codewords,
            decoder=decoder.name,
            revision=decoder.revision,
            params=wanted.setting.defining_params,
            label=wanted.label,
            position=1 + max((curve.position for curve in self.results.curves.values()), default=-1),
            link=wanted.points[0].properties,
        )
        curve = self.results.curves.setdefault(new.identity, new)
        stated = {key: value for key, value in wanted.setting.params.items() if key not in curve.params}
        if (curve.label, curve.stated) != (wanted.label, stated):
            curve.label = wanted.label
            curve.stated = stated
            self.unsaved = True
        return curve

    def _run_curve(self, executor: Executor, wanted: CurvePlan, curve: Curve, label: str) -> None:
        scratch = Scratch(scratch_folder_of(self.plan.output), f"{curve.identity}-{self.plan.seed}-{source_digest()}")
        deep = self.plan.estimate and DeepCurve(
            plan=self.plan,
            setting=wanted.setting,
            curve=curve,
            label=label,
            executor=executor,
            shown=self.progress,
            tick=self._tick,
            changed=self._changed,
            scratch=scratch,
        )
        for channel in wanted.points:
            if deep and deep.takes(channel):
                is_last = deep.run_point(channel)
            else:
                is_last = self._count(executor, wanted, curve, channel, label)
            if is_last:
                break
        if deep:
            self._save()
            scratch.clear()

    def _count(self, executor: Executor, wanted: CurvePlan, curve: Curve, channel: Channel, label: str) -> bool:
        """Returns whether the point ends the curve."""
        plan = self.plan
        others = curve.total(channel.value, without=plan.seed)
        before = own = curve.points.get(channel.value, {}).get(plan.seed, Counts())
        source = Source(plan.code, channel, plan.seed, plan.codewords)
        self.progress.begin(label, channel, plan.stop, plan.code.k)
        steps = simulate_point(executor, source, wanted.setting, plan.stop, own=own, others=others)
        with contextlib.closing(steps):
            for counts in steps:
                if counts is not own:
                    own = counts
                    curve.points[channel.value] = curve.points.get(channel.value, {}) | {plan.seed: own}
                    self._changed()
                self.progress.update(others.plus(own))
                self._tick()
        total = others.plus(own)
        self.progress.end(total, reason_to_stop(plan.stop, total, own.frames), stored=own is before)
        return ends_curve(plan.stop, total, plan.code.k)

    def _changed(self) -> None:
        self.unsaved = True
        self.results.configs.add(self.plan.text)

    def _tick(self) -> None:
        if time.monotonic() >= self._next_save:
            self._save()
        if self.halted():
            raise _Halted

    def _save(self) -> None:
        if self.unsaved:
            self._next_save = time.monotonic() + SAVE_SECONDS
            file.save(self.results, self.plan.output)
            self.unsaved = False
