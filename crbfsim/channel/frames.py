"""Runs of frames, drawn from a channel or handed in, in the form that kernels take."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from crbfsim.channel import kernels
from crbfsim.channel.model import Channel, Noise
from crbfsim.codes.code import Code, encoding_plan_of, job_fields_of
from crbfsim.codes.encoder import GROUP
from crbfsim.native.job import padded_length
from crbfsim.native.launch import Cancel, launch
from crbfsim.native.simd import BLOCK

MAX_FRAMES = 10**15


def generator_key(*parts: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8], "little", signed=True)


def unpack_bits(rows: np.ndarray, n: int) -> np.ndarray:
    """An array of bits (block, node) as uint8 (frame, n)."""
    return ((rows[:, None, :n] >> np.arange(BLOCK, dtype=np.uint16)[:, None]) & 1).astype(np.uint8).reshape(-1, n)


def pack_bits(bits: np.ndarray) -> np.ndarray:
    """The inverse of `unpack_bits`, for a whole number of blocks."""
    frames, n = bits.shape
    rows = np.zeros((frames // BLOCK, padded_length(n)), np.uint16)
    for lane in range(BLOCK):
        rows[:, :n] |= bits[lane::BLOCK].astype(np.uint16) << lane
    return rows


@dataclass
class Batch:
    """Whole blocks of frames, ready for a decoder. Of their frames, the caller asked for those in `wanted`."""

    code: Code
    noise: Noise
    wanted: slice
    fields: dict[str, Any]  # of the job
    threads: int = 1
    cancel: Cancel = field(default_factory=Cancel)

    @property
    def frames(self) -> int:
        return BLOCK * self.fields["blocks"]

    def launch(self, kernel: Any, **more: Any) -> None:
        noise = {"sigma": self.noise.sigma or 0, "llr_scale": self.noise.llr_scale or 0}
        launch(kernel, job_fields_of(self.code) | noise | self.fields | more, self.threads, self.cancel)

    def numbers(self) -> np.ndarray:
        return self.fields.get("frame_numbers", self.fields.get("first_frame", 0) + np.arange(self.frames))

    def received(self) -> np.ndarray:
        """The values that a decoder gets: float32 (frames, n)."""
        if (values := self.fields.get("received")) is None:
            values = np.empty((self.frames, padded_length(self.code.n)), np.float32)
            self.launch(kernels.export, received=values)
        return np.array(values[:, : self.code.n], order="C")

    def sent(self) -> np.ndarray:
        return unpack_bits(self.fields["sent"], self.code.n)

    def errors(self, decided: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The wrong information bits, and the wrong code bits, of each frame."""
        is_info = np.zeros(padded_length(self.code.n), np.uint8)
        is_info[self.code.info_bits] = 1
        errors = np.empty((self.fields["blocks"], 2, BLOCK), np.int32)
        self.launch(kernels.count_errors, decided=decided, is_info=is_info, errors=errors)
        return errors[:, 0].ravel(), errors[:, 1].ravel()


def given_batch(code: Code, y: np.ndarray, noise: Noise, key: int, numbers: np.ndarray, threads: int) -> Batch:
    """The frames `y`. The `key` and the frames' `numbers` seed a decoder's own random draws."""
    blocks = -(-len(y) // BLOCK)
    received = np.ones((BLOCK * blocks, padded_length(code.n)), np.float32)
    received[: len(y), : code.n] = y
    numbers = np.pad(numbers.astype(np.int64), (0, len(received) - len(y)))
    fields = {"blocks": blocks, "key": key, "received": received, "frame_numbers": numbers}
    return Batch(code, noise, slice(0, len(y)), fields | {"source": kernels.given.native.address}, threads)


@dataclass(frozen=True)
class Source:
    """The endless, numbered sequence of frames of one code, channel point and seed."""

    code: Code
    channel: Channel
    seed: int
    codewords: str = "random"

    @cached_property
    def key(self) -> int:
        return generator_key(int(self.seed), self.code.digest, self.channel.kind, float(self.channel.value))

    @property
    def noise(self) -> Noise:
        return self.channel.noise(self.code.rate)

    def batch(self, start: int, stop: int, threads: int = 1, cancel: Cancel | None = None) -> Batch:
        """Frames `start` to `stop`, with their codewords encoded. Noise is drawn as the decoder asks for it."""
        first, blocks = start - start % BLOCK, -(-stop // BLOCK) - start // BLOCK
        fields = {
            "key": self.key,
            "first_frame": first,
            "blocks": blocks,
            "source": (kernels.awgn if self.channel.kind == "awgn" else kernels.bsc).native.address,
            "flip_below": round(self.channel.value * 2**32),
            "punctured": np.insert(self.code.punctured, 0, len(self.code.punctured)),
        }
        batch = Batch(self.code, self.noise, slice(start - first, stop - first), fields, threads, cancel or Cancel())
        shape = ((-(-stop // GROUP) - start // GROUP) * GROUP // BLOCK, padded_length(self.code.n))
        sent = (np.zeros if self.codewords == "zero" else np.empty)(shape, np.uint16)
        if self.codewords != "zero":
            whole_groups = {"first_frame": start - start % GROUP, "blocks": len(sent)}
            batch.launch(kernels.random_codewords, sent=sent, plan=encoding_plan_of(self.code), **whole_groups)
        fields["sent"] = sent[first % GROUP // BLOCK :][:blocks]
        return batch

    def frames(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sent words and the received values of the frames with these numbers."""
        sent = np.empty((len(numbers), self.code.n), np.uint8)
        received = np.empty(sent.shape, np.float32)
        for row, number in enumerate(numbers.tolist()):
            batch = self.batch(number, number + 1)
            sent[row], received[row] = batch.sent()[batch.wanted], batch.received()[batch.wanted]
        return sent, received
