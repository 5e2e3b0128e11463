"""A binary linear code, given by its parity-check matrix."""

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from crbfsim.codes import encoder
from crbfsim.codes.base_matrix import BaseMatrix, find_base_matrix
from crbfsim.codes.columns import column_list, other_columns
from crbfsim.codes.digest import code_digest
from crbfsim.codes.elimination import parity_columns
from crbfsim.codes.graph import Graph, kernel_graph, tanner_graph
from crbfsim.codes.matrix import as_parity_check
from crbfsim.errors import InputError, located
from crbfsim.steps import step


def _sent_columns(punctured: Any, sent_bits: Any, n: int) -> np.ndarray:
    unsent = column_list(punctured, n, "punctured")
    if sent_bits is not None and len(unsent):
        raise InputError("give punctured or sent_bits, not both")
    if sent_bits is None:
        sent_bits = other_columns(unsent, n)
    sent = column_list(sent_bits, n, "sent")
    if len(sent) == 0:
        raise InputError("every column is punctured, so nothing would be sent")
    return sent


class Code:
    """Made by `crbfsim.load_code`.

    Attributes:
        name: The built-in name, or the name of the file.
        n, m: The columns and rows of H. Redundant rows stay, since they help in decoding.
        sent_bits: The columns in the order in which they are sent, counted from 0. A repeated bit occurs again.
        punctured: The columns that are never sent.
        interleaver: The name of the bit interleaver that its standard puts before the modulator, or None.
        transmissions: Into how many equal parts `sent_bits` falls, each of which is interleaved by itself.
        nominal_rate: The rate by which its standard knows it, where that need not be its true one, or None.
        origin: Where a standard code stands in its standard, or None.
        graph: H as the arrays of a `TannerGraph`.
    """

    def __init__(
        self,
        h: Any,
        *,
        name: str | None = None,
        punctured: Any = (),
        sent_bits: Any = None,
        interleaver: str | None = None,
        origin: str | None = None,
        transmissions: int = 1,
        nominal_rate: Fraction | None = None,
        subcode: Any = None,
    ) -> None:
        """`subcode` has further checks, which the encoder obeys and no decoder sees."""
        with step("building the Tanner graph"):
            self.graph = tanner_graph(as_parity_check(h))
        self.n = self.graph.n
        self.m = self.graph.m
        self.sent_bits = _sent_columns(punctured, sent_bits, self.n)
        self.punctured = other_columns(self.sent_bits, self.n)
        self.interleaver = interleaver
        self.origin = origin
        self.transmissions = transmissions
        self.nominal_rate = nominal_rate
        self._subcode = None if subcode is None else as_parity_check(subcode)
        self._encoded = self.graph if subcode is None else tanner_graph(sp.vstack([self.h, self._subcode], "csr"))
        self.digest = code_digest(
            self.n, self.graph.row_start, self.graph.row_bits, self.punctured, self.sent_bits, subcode=self._subcode
        )
        self.name = name or f"matrix-{self.m}x{self.n}"

    def __repr__(self) -> str:
        return f"<Code {self.name}: {self.m} x {self.n}>"

    @property
    def h(self) -> sp.csr_array:
        """A copy of the parity-check matrix."""
        ones = np.ones(self.graph.edges, np.int32)
        return sp.csr_array((ones, self.graph.row_bits, self.graph.row_start), shape=(self.m, self.n), copy=True)

    @cached_property
    def info_bits(self) -> np.ndarray:
        """The columns that carry the message: the first k where H allows it, else the earliest possible."""
        with located(self.name), step("finding the rank", ones=self.graph.edges):
            return other_columns(parity_columns(self._encoded), self.n).astype(np.int64)

    @property
    def k(self) -> int:
        return len(self.info_bits)

    @property
    def rank(self) -> int:
        """Of H."""
        return self.n - self.k if self._subcode is None else len(parity_columns(self.graph))

    @property
    def rate(self) -> float:
        """k over the number of bits sent."""
        return self.k / len(self.sent_bits)

    @cached_property
    def _plan(self) -> np.ndarray:
        info_bits = self.info_bits
        with located(self.name), step("making the encoder", ones=self.graph.edges):
            return encoder.encoding_plan(self._encoded, info_bits)

    @cached_property
    def _kernel_graph(self) -> Graph:
        return kernel_graph(self.graph)

    @cached_property
    def _encoder_graph(self) -> Graph:
        return self._kernel_graph if self._subcode is None else kernel_graph(self._encoded)

    @cached_property
    def _base_matrix(self) -> BaseMatrix:
        return find_base_matrix(self.h)

    def encode(self, messages: Any) -> np.ndarray:
        """Turn 0/1 messages of the shape (frames, k) or (k,) into codewords, with the message in `info_bits`."""
        array = frame_array(messages, self.k, "messages")
        if not ((array == 0) | (array == 1)).all():
            raise InputError("messages must hold only 0 and 1")
        words = encoder.encode(self._encoded, self._plan, np.atleast_2d(array).astype(np.uint8))
        return words[0] if array.ndim == 1 else words


def frame_array(values: Any, length: int, name: str, other_length: int | None = None) -> np.ndarray:
    """Check that `values` are real numbers of the shape (frames, length) or (length,), or of the other length."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    if array.dtype.kind not in "buif":
        raise InputError(f"{name} must hold real numbers, not values of type {array.dtype}")
    if array.ndim not in (1, 2) or array.shape[-1] not in (length, other_length):
        other = "" if other_length in (None, length) else f", or hold the {other_length} bits sent"
        raise InputError(f"{name} must have the shape (frames, {length}) or ({length},){other}, not {array.shape}")
    return array


def encoding_plan_of(code: Code) -> np.ndarray:
    """Computed once, and pickled with the code."""
    return code._plan


def kernel_graph_of(code: Code) -> Graph:
    return code._kernel_graph


def encoder_graph_of(code: Code) -> Graph:
    """The checks that the `encoding_plan_of` the code rests on."""
    return code._encoder_graph


def subcode_of(code: Code) -> sp.csr_array | None:
    return code._subcode


def base_matrix_of(code: Code) -> BaseMatrix:
    """The quasi-cyclic structure with the largest lifting, which is 1 where H has none.

    It is worked out once from H alone, so it is the same for a name, a matrix file and a result file.
    The punctured bits need not fill whole blocks.
    """
    return code._base_matrix


def require_message_bits(code: Code) -> None:
    if code.k == 0:
        raise InputError(f"{code.name} has rank n = {code.n}, so it carries no information; is H transposed?")
