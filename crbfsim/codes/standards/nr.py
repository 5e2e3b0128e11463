"""5G NR (3GPP TS 38.212, 5.2.2, 5.3.2 and 5.4.2.1): one code block and its transmissions, without a CRC."""

import functools
import math
import re
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from crbfsim.codes.matrix import MAX_NODES
from crbfsim.codes.standards.family import FIRST_TRANSMISSION, Family, Member, Sending, Size, from_shifts, tables
from crbfsim.errors import InputError

# Table 5.3.2-1: each lifting size Z = a 2^j in ascending order, and its set index, which goes by a.
MAX_LIFTING = 384
_FACTORS = (2, 3, 5, 7, 9, 11, 13, 15)
_SIZES = sorted((a << j, index) for index, a in enumerate(_FACTORS) for j in range(8))
SET_INDEX = {z: index for z, index in _SIZES if z <= MAX_LIFTING}

MESSAGE_BLOCKS = {1: 22, 2: 10}  # by base graph
CHECK_BLOCKS = {1: 46, 2: 42}
CORE_BLOCKS = 4  # each check after these has a parity bit of its own, which no other check reads
PUNCTURED_BLOCKS = 2  # the first ones, which are never sent
# Table 5.4.2.1-2: where each redundancy version begins in a full circular buffer, in blocks.
_FIRST_BLOCKS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}
MAX_K = {graph: MAX_LIFTING * count for graph, count in MESSAGE_BLOCKS.items()}
SHORT_CRC = 16  # bits, on a payload up to MAX_SHORT_PAYLOAD (7.2.1)
LONG_CRC = 24  # on a longer payload, and on each of several code blocks
MAX_SHORT_PAYLOAD = 3824
_FILLER = -1  # in place of a bit


def base_graph(n: int, bits: int) -> int:
    """The rule of 7.2.2. The standard applies it to the payload, and a name to k."""
    rate = Fraction(bits, n)
    if bits <= 292 or (bits <= MAX_SHORT_PAYLOAD and rate <= Fraction(67, 100)) or rate <= Fraction(1, 4):
        return 2
    return 1


def _payload(k: int) -> int | None:
    """The transport block that has k bits with its CRC, if there is one."""
    if k - LONG_CRC > MAX_SHORT_PAYLOAD:
        return k - LONG_CRC
    return k - SHORT_CRC if 0 < k - SHORT_CRC <= MAX_SHORT_PAYLOAD else None


def _note_on_graph(n: int, k: int) -> str:
    """Where a link would take another base graph. The payload is below k, so that can only be 2 for our 1."""
    payload = _payload(k)
    if payload is None or base_graph(n, payload) == base_graph(n, k):
        return ""
    if k <= MAX_K[2]:
        other = f"; for that write 5g-nr-{n}-{k}-bg2"
    else:
        count = math.ceil(k / (MAX_K[2] - LONG_CRC))  # 5.2.2
        block_k = math.ceil(k / count) + LONG_CRC
        other = f", in {count} code blocks; for one of them write 5g-nr-{n // count}-{block_k}-bg2"
    return (
        f"base graph 1 was chosen by k, but the standard chooses by the payload before its CRC. A link with "
        f"{payload:,} bits and a CRC of {k - payload} has base graph 2{other}. Writing -bg1 after k keeps graph 1"
    )


def _kb(k: int, graph: int) -> int:
    """K_b of 5.2.2: the block columns that the message should fill."""
    if graph == 1 or k > 640:
        return MESSAGE_BLOCKS[graph]
    if k > 560:
        return 9
    if k > 192:
        return 8
    return 6


def _lifting(k: int, graph: int) -> int:
    return next(z for z in SET_INDEX if _kb(k, graph) * z >= k)


def _check_lengths(n: int, k: int) -> None:
    if 0 < n < k and n <= MAX_K[1]:
        raise InputError(f"the bits sent come first, and must be more than k; did you mean 5g-nr-{k}-{n}?")
    near_k = min(max(k, 1), MAX_K[1])
    near_n = min(max(n, near_k + 1), MAX_NODES)
    if (near_n, near_k) != (n, k):
        graph = "-bg1" if near_k > MAX_K[base_graph(near_n, near_k)] else ""
        raise InputError(
            f"one code block has k from 1 to {MAX_K[1]:,}, and n from k + 1 to {MAX_NODES:,}; "
            f"the nearest is 5g-nr-{near_n}-{near_k}{graph}"
        )


def _graph_and_lifting(n: int, k: int, variant: str) -> tuple[int, int]:
    """The standard's choice, where the end of the name makes none."""
    given = re.fullmatch(r"(?:bg-?(?P<graph>[12]))?-?(?:z-?(?P<z>\d{1,9}))?", variant)
    if not given:
        raise InputError("after k, a name may give -bg1 or -bg2, and then Z, as in 5g-nr-1000-500-bg1-z24")
    graph = int(given["graph"] or base_graph(n, k))
    if k > MAX_K[graph]:
        cause = "" if given["graph"] else "at this rate the standard takes base graph 2 and several code blocks, since "
        raise InputError(
            f"{cause}base graph 2 holds at most k = {MAX_K[2]:,}; the nearest are 5g-nr-{n}-{k}-bg1 and "
            f"5g-nr-{n}-{MAX_K[2]}-bg2"
        )
    z = int(given["z"] or _lifting(k, graph))
    possible = [size for size in SET_INDEX if MESSAGE_BLOCKS[graph] * size >= k]
    if z not in possible:
        cause = f"is too small for k = {k:,} on base graph {graph}" if z in SET_INDEX else "is not a lifting size"
        nearest = sorted(sorted(possible, key=lambda size: abs(size - z))[:2])
        raise InputError(f"Z = {z} {cause}; take {' or '.join(map(str, nearest))}")
    return graph, z


def _matrix(graph: int, z: int, k: int, checks: np.ndarray) -> sp.csr_array:
    """These checks and their parity bits. The fillers are known zeros, so their columns go."""
    entries = np.array(tables("5g-nr")[str(graph)].rows, int)
    circulants = entries[:, [0, 1, 2 + SET_INDEX[z]]]  # the table has a row, a column, and a shift for each set index
    h = from_shifts(circulants.tolist(), z)
    first_parity = MESSAGE_BLOCKS[graph] * z
    return h[checks][:, np.r_[:k, first_parity + checks]]


def _transmissions(size: Size, graph: int, z: int, sending: Sending) -> np.ndarray:
    """The bits sent, numbered without the fillers (5.4.2.1)."""
    n, k, _ = size
    fillers = MESSAGE_BLOCKS[graph] * z - k
    bits = np.r_[:k, np.full(fillers, _FILLER), k : k + CHECK_BLOCKS[graph] * z][PUNCTURED_BLOCKS * z :]
    circular_buffer = bits[: sending.buffer]
    held = np.count_nonzero(circular_buffer != _FILLER)
    if held <= k:
        least = np.flatnonzero(bits != _FILLER)[k] + 1
        raise InputError(
            f"a buffer of {sending.buffer:,} holds only {held:,} bits besides the fillers, which cannot carry "
            f"k = {k:,}; it takes {least:,} or more"
        )
    sent = []
    for rv in sending.rv:
        k0 = _FIRST_BLOCKS[graph][rv] * len(circular_buffer) // len(bits) * z
        from_k0 = np.roll(circular_buffer, -k0)
        sent.append(np.resize(from_k0[from_k0 != _FILLER], n))
    return np.concatenate(sent)


def member(size: Size, sending: Sending = FIRST_TRANSMISSION) -> Member:
    n, k, variant = size
    count = len(sending.rv)
    if not (count > 1 and 0 < k <= MAX_K[1] and n * count <= MAX_NODES):
        _check_lengths(n * count, k)
    elif n * count <= k:
        raise InputError(f"{count} transmissions of {n:,} bits cannot carry k = {k:,}; send more")
    graph, z = _graph_and_lifting(n, k, variant)
    sent = _transmissions(size, graph, z, sending)
    checks = np.union1d(np.arange(CORE_BLOCKS * z), sent[sent >= k] - k)
    sent_bits = np.where(sent < k, sent, k + np.searchsorted(checks, sent - k))
    origin = f"TS 38.212, base graph {graph}, Z = {z}, {MESSAGE_BLOCKS[graph] * z - k} fillers"
    if repeats := len(sent) - len(np.unique(sent)):
        origin += f", {repeats} repeats"
    if count > 1:
        origin += f"; Eb/N0 refers to the rate {k}/{len(sent)} of all {count} transmissions"
    return Member(
        origin,
        functools.partial(_matrix, graph, z, k, checks),
        sent_bits=sent_bits,
        interleaver="5g-nr",
        note="" if variant.startswith("bg") else _note_on_graph(n, k),
        transmissions=count,
    )


_EXAMPLES = (
    Size(128, 64), Size(1000, 500), Size(1000, 500, "bg1"), Size(1000, 500, "z52"), Size(1000, 100),
    Size(1200, 1000), Size(19200, 3840), Size(25344, 8448),
)  # fmt: skip

NR = Family(
    f"5G NR, one code block with rate matching: any k up to {MAX_K[1]}, and any n above k",
    Size(1000, 500),
    lambda: {size: member(size) for size in _EXAMPLES},
    "These are examples. The base graph is 2 if k <= 292, or k <= 3824 and k/n <= 0.67, or k/n <= 0.25, and else 1. "
    "The standard applies that rule to the payload before its CRC, and a note says where that gives another graph. "
    "Z is the standard's choice. To choose them yourself, end the name with -bg1 or -bg2, or with -z and a lifting "
    f"size, or both. The lifting sizes are {', '.join(map(str, SET_INDEX))}.",
    member,
)
