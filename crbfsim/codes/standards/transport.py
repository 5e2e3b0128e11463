"""5G NR's transport blocks (3GPP TS 38.212, 7.2.1, 7.2.2 and 5.2.2), of which one code block is simulated."""

import math

from crbfsim.codes.standards import nr
from crbfsim.codes.standards.family import FIRST_TRANSMISSION, Family, Member, Sending, Size
from crbfsim.errors import InputError

_MAX_PAYLOAD = 1_277_992  # the largest transport block of TS 38.214


def _segmented(payload: int, graph: int) -> tuple[int, int]:
    """The number C of code blocks, and the bits B' of all of them, with every CRC."""
    bits = payload + (nr.LONG_CRC if payload > nr.MAX_SHORT_PAYLOAD else nr.SHORT_CRC)
    if bits <= nr.MAX_K[graph]:
        return 1, bits
    count = math.ceil(bits / (nr.MAX_K[graph] - nr.LONG_CRC))
    return count, bits + count * nr.LONG_CRC


def _check_size(size: Size, transmissions: int) -> None:
    sent, payload, variant = size
    if variant:
        raise InputError("a transport block's base graph and Z are the standard's; to choose them, name 5g-nr-N-K")
    if not 0 < payload <= _MAX_PAYLOAD or sent == 0:
        raise InputError(f"a transport block has a payload from 1 to {_MAX_PAYLOAD:,} bits, and must be sent")
    count, bits = _segmented(payload, nr.base_graph(sent, payload))
    if sent // count * transmissions <= bits // count:
        raise InputError(f"the bits sent come first, and must be more than the {bits:,} of the payload and its CRCs")
    if extra := bits % count:
        raise InputError(
            f"a payload of {payload:,} bits does not segment: with its CRCs it has {bits:,}, which {count} code blocks "
            f"cannot share equally. The nearest payloads are {payload - extra:,} and {payload - extra + count:,}"
        )


def member(size: Size, sending: Sending = FIRST_TRANSMISSION) -> Member:
    _check_size(size, len(sending.rv))
    sent, payload, _ = size
    graph = nr.base_graph(sent, payload)
    count, bits = _segmented(payload, graph)
    # K_b goes by B, but gives the same Z as by k: they differ only where both are in the thousands.
    block = nr.member(Size(sent // count, bits // count, f"bg{graph}"), sending)
    which = "the one code block" if count == 1 else f"one of the {count} code blocks"
    origin = f"{which} of a transport block of {payload} bits, whose CRC bits count in k; {block.origin}"
    if count == 1:
        return block._replace(origin=origin)
    note = f"one of its {count} code blocks is simulated, so the transport block's FER is 1 - (1 - FER)^{count}"
    note += " where they fail independently"
    if sent % count:
        note += f". They cannot share {sent:,} bits equally, and this one has {sent // count:,}"
    return block._replace(origin=origin, note=note)


_EXAMPLES = (Size(400, 288), Size(7680, 3824), Size(24000, 12040))

TRANSPORT_BLOCKS = Family(
    "5G NR, one code block of a transport block: N bits sent in all, and a payload of K before its CRC",
    Size(24000, 12040),
    lambda: {size: member(size) for size in _EXAMPLES},
    "These are examples. The payload chooses the base graph, gets its CRC, and is cut into code blocks with a CRC of "
    "their own if it is too long for one. The error rates are those of one code block, with its CRC bits.",
    member,
)
