"""What every decoder is: named parameters, and a function from a batch of frames to decisions.

Every decoder stops at a zero syndrome, tested before the first iteration too, or at `max_iterations`,
and outputs its current decisions. With `early_stop = false`, message passing stops only at `max_iterations`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from crbfsim import values
from crbfsim.channel.frames import Batch
from crbfsim.channel.kernels import Frames
from crbfsim.channel.model import Noise
from crbfsim.codes.code import Code, kernel_graph_of
from crbfsim.codes.graph import Graph, TannerGraph
from crbfsim.decoding.naming import is_custom
from crbfsim.decoding.params import Formula, Param, Params
from crbfsim.decoding.work import Effort, Work
from crbfsim.errors import InputError, choose
from crbfsim.native.job import padded_length
from crbfsim.native.kernel import Kernel
from crbfsim.native.memory import recycled
from crbfsim.native.records import Bytes, Floats, Int32s, Int64s, Masks

BOUND = 1e30  # where reliabilities and messages saturate, and what a check with no other bit sends
NO_SOFT = np.empty((0, 0), np.float32)


class Output(NamedTuple):
    """A decoder's answer for every frame of a batch."""

    decided: Masks  # an array of bits (block, node)
    iterations: Int32s
    converged: Bytes
    flip_work: Int64s  # (frames, 2): summed over flips, the edges and the bits of the flipped bit's checks
    soft: Floats = NO_SOFT  # (frames, n) if the batch wants it, positive for bit 0


class Decoding(NamedTuple):
    """What every decoder's kernel is given, before its own parameters."""

    graph: Graph
    frames: Frames
    output: Output
    max_iterations: int
    early_stop: bool
    wants_soft: bool


@dataclass(frozen=True)
class Decoder:
    """An algorithm, before its parameters are chosen. The functions among its fields take a value for each."""

    name: str
    summary: str
    params: tuple[Param, ...]
    decode: Callable[..., Output]  # (batch, params)
    work: Callable[[TannerGraph, Params, Effort], Work] | None  # None if its work is not counted
    needs: Callable[[Params], str | None] = lambda _: None  # "sigma", "llr_scale" or nothing
    check: Callable[[Params], None] = lambda _: None  # of what no single parameter shows
    check_code: Callable[[Code, Params], None] = lambda *_: None  # of whether they suit the code
    takes_erasures: Callable[[Params], bool] = lambda _: False  # bits with y = 0: punctured, or erased by the channel
    draws: Callable[[Params], bool] = lambda _: False  # whether it makes random draws
    hard_input: bool = False  # it sees only the sign of y
    scale_free: bool = False  # it sees abs(y) too, but multiplying all of y by a positive number changes no decision
    soft: str | None = None  # what its soft output is, if it has one: "llr" or "reliability"
    probe: Callable[..., Any] | None = None  # (batch, params, iterations) gives the inner state, for traces
    quantised: Callable[..., np.ndarray] | None = None  # (y, params, noise) gives the integers that it starts from
    revision: str = "1"  # changes with the arithmetic, so that old counts are never continued by new code

    @property
    def is_custom(self) -> bool:
        return is_custom(self.name)

    def param(self, name: str) -> Param:
        known = {param.name: param for param in self.params}
        if name not in known:
            name = choose(name, known, f"parameter of {self.name}:")
        return known[name]

    def configure(self, code: Code, given: Mapping[str, Any]) -> "Setting":
        """Check the given parameters and fill in the rest."""
        chosen = {self.param(name).name: self.param(name).check(value) for name, value in given.items()}
        every = {param.name: chosen.get(param.name, param.default) for param in self.params}
        for name, value in every.items():
            if value is None:
                raise InputError(f"{self.name} needs a value for {name}")
            if isinstance(value, Formula):
                every[name] = value.compute(code, every)
        self.check(every)
        self.check_code(code, every)
        setting = Setting(self, {p.name: every[p.name] for p in self.params if p.name in chosen or not p.neutral})
        if len(code.punctured):
            setting.require_erasures("punctured bits")
        return setting


@dataclass(frozen=True)
class Setting:
    """A decoder with its parameters. `params` leaves out the neutral ones that were not given."""

    decoder: Decoder
    params: Params

    @property
    def all_params(self) -> Params:
        return {param.name: self.params.get(param.name, param.default) for param in self.decoder.params}

    @property
    def defining_params(self) -> Params:
        """Those that are part of a curve's identity."""
        idle = {p.name for p in self.decoder.params if p.neutral and self.params.get(p.name) == p.default}
        return {name: value for name, value in self.params.items() if name not in idle}

    def require_erasures(self, what: str) -> None:
        if not self.decoder.takes_erasures(self.all_params):
            raise InputError(
                f"{self.decoder.name} cannot use {what}, for it starts from a hard decision on every bit; "
                'spa and min-sum can, and so can CRBF with flip = "multi"'
            )

    def check_noise(self, noise: Noise) -> None:
        if noise.erases:
            self.require_erasures("erasures")
        needed = self.decoder.needs(self.all_params)
        if needed == "sigma" and noise.sigma is None:
            raise InputError(f"{self.decoder.name} needs sigma, the deviation of the noise on an AWGN channel")
        if needed == "llr_scale" and noise.llr_scale is None:
            raise InputError(f"{self.decoder.name} works on LLRs, so it needs sigma (AWGN) or crossover (BSC)")

    @property
    def label(self) -> str:
        """The decoder's name, with each switch that makes it another decoder than the name suggests."""
        switches = [p for p in self.decoder.params if p.kind in (bool, str) or p.neutral]
        params = self.all_params
        changed = {p.name: params[p.name] for p in switches if params[p.name] != p.default}
        return f"{self.decoder.name} ({values.assignments(changed)})" if changed else self.decoder.name

    def decode(self, batch: Batch) -> Output:
        return self.decoder.decode(batch, self.all_params)


def run_kernel(kernel: Kernel, batch: Batch, params: Params, *records: Any, more_scratch: int = 0) -> Output:
    """Decode with `kernel(job, decoding, parameters, *records)`, whose `Parameters` must match `params`."""
    n = batch.code.n
    output = Output(
        decided=recycled("decided", (batch.blocks, padded_length(n)), np.uint16),
        iterations=recycled("iterations", (batch.frames,), np.int32),
        converged=recycled("converged", (batch.frames,), np.uint8),
        flip_work=recycled("flip_work", (batch.frames, 2), np.int64),
        soft=np.empty((batch.frames, n), np.float32) if batch.wants_soft else NO_SOFT,
    )
    decoding = Decoding(
        graph=kernel_graph_of(batch.code),
        frames=batch.record(),
        output=output,
        max_iterations=params["max_iterations"],
        early_stop=params.get("early_stop", True),
        wants_soft=batch.wants_soft,
    )
    _job, _decoding, parameters, *_records = kernel.annotations
    batch.launch(kernel, decoding, parameters(**params), *records, more_scratch=more_scratch)
    return output._replace(converged=output.converged.view(np.bool_))
