"""What to write instead of an unknown name.

A near spelling often means something else: Ec/N0 is not Eb/N0, nor M-GDBF NGDBF. So the field's own words are
looked up first, and only a slip of one letter gets a "did you mean".
"""

import re
from collections.abc import Iterable

# In a name shorter than these, such a slip is as likely to be another name.
_SHORTEST_WITH_LETTER_ADDED_OR_DROPPED = 4
_SHORTEST_WITH_LETTER_CHANGED = 5

_ITERATIONS = r"(max|maximum|n|num|nb)?(it|ite|iter|iteration)s?(max|limit)?|[il]max"
_SNR = "write ebn0_db for the energy of an information bit, or esn0_db for that of a symbol"

# A pattern of folded names; a known name that tells where it applies; and the advice.
_TERMS = (
    (r"l?bp|(log|llr)?(bp|spa?|sumproduct|beliefprop(agation)?)(algorithm|decoder)?|tanh", "spa", "write spa"),
    (r"layered(bp|spa|sumproduct)", "spa", 'write spa, with schedule = "layered"'),
    (r"msa?|minsum(algorithm|decoder)|bpbased", "min-sum", "write min-sum"),
    (r"[ns]msa?|(normali[sz]ed|scaled|attenuated)(minsum|ms)", "min-sum", "write min-sum, with a scale such as 0.75"),
    (r"omsa?|offset(minsum|ms)", "min-sum", "write min-sum, with an offset such as 0.5"),
    (r"lmsa?|layered(minsum|ms)", "min-sum", 'write min-sum, with schedule = "layered"'),
    (r"scms|selfcorrected(minsum|ms)", "min-sum", "write min-sum, with self_corrected = true"),
    (r"qms|(quanti[sz]ed|fixedpoint)(minsum|ms)", "fixed-min-sum", "write fixed-min-sum"),
    (r"bitflip(ping)?", "bf", "write bf"),
    (r"weighted(bf|bitflip(ping)?)", "wbf", "write wbf"),
    (r"crbf", "soft-crbf", "write soft-crbf or hard-crbf"),
    (r"[sm]gdbf", "gdbf", 'write gdbf, with mode = "single" or "multi"'),
    (r"galb|gallager", "gallager-b", "write gallager-b"),
    (r"gal(lager)?[ae]|(?!.*crbf).*bf", "spa", "that decoder is not built in"),
    (_ITERATIONS, "max_iterations", "write max_iterations"),
    (_ITERATIONS, "max_frames", "write max_iterations, under [[decoder]]"),
    (r"alpha|(norm|normali[sz]ation|scaling|scale)(factor)?|factor", "scale", "write scale"),
    (r"beta", "offset", "write offset for what is subtracted, or scale for a factor"),
    (r"llr(max|clip|limit)|clip(ping)?|saturation", "max_llr", "write max_llr"),
    (r"flood|parallel", "flooding", "write flooding"),
    (r"(row|horizontal)?layer(ed)?|horizontal", "layered", "write layered"),
    (r"ebn[0o](db)?s?", "ebn0_db", "write ebn0_db, in dB"),
    (r"esn[0o](db)?s?", "esn0_db", "write esn0_db, in dB"),
    (r"ecn[0o](db)?", "ebn0_db", "write ebn0_db, which is Ec/N0 - 10 log10(rate); on BPSK, esn0_db is Ec/N0"),
    (r"[sc]i?nrs?(db)?", "ebn0_db", f"SNR has several definitions: {_SNR}"),
    (r"sigma2?|n0|(noise)?(var|variance|std)", "ebn0_db", "write ebn0_db; on BPSK it is -10 log10(2 rate sigma^2)"),
    (r"p|eps(ilon)?|(error|flip)?prob(ability)?", "crossover", "write crossover on the BSC, or erasure on the BEC"),
    (r"(bi|bpsk)awgnc?|awgnc|gauss(ian)?", "awgn", "write awgn"),
    (r"binarysymmetric(channel)?", "bsc", "write bsc"),
    (r"(binary)?erasure(channel)?", "bec", "write bec"),
    (r"(flat|rayleigh)?fading", "rayleigh", "write rayleigh for Rayleigh fading"),
    (r"4qam|qam4|4psk", "qpsk", "write qpsk"),
    (r"qam(16|64|256|1024|4096)|psk8|apsk(16|32)", "qpsk", "write the number first, as in 16qam"),
    (r"(16|32)psk", "qpsk", "PSK is built in up to 8psk, and APSK, which has several rings, is another modulation"),
    (r"(min|max|target)?((frame|block|word)?errors|fe)", "frame_errors", "write frame_errors, the target of a point"),
    (r"(n|num|max)?(frames|blocks|trials|words)", "max_frames", "write max_frames, the cap of a point"),
    (r"(max)?time(out|limit)?|seconds", "max_seconds", "write max_seconds, the cap of a point"),
    (r"(min|target)(bler|wer|cer)|targetfer", "min_fer", "write min_fer, below which a curve ends"),
    (r"targetber", "min_ber", "write min_ber, below which a curve ends"),
)


def fold(name: str) -> str:
    """Reduce a name to what matters in it, so that `Soft_CRBF` equals `soft-crbf`."""
    return "".join(name.lower().replace("-", " ").replace("_", " ").split())


def _is_slip(typed: str, meant: str) -> bool:
    """Two letters swapped, or one added, dropped or changed. A first letter, or one of a few, makes another name."""
    common = 0  # the letters with which both begin
    while common < min(len(typed), len(meant)) and typed[common] == meant[common]:
        common += 1
    typed_rest = typed[common:]
    meant_rest = meant[common:]
    swapped = typed_rest[1::-1] + typed_rest[2:] == meant_rest
    if swapped:
        return True
    if common == 0:
        return False
    if typed_rest[1:] == meant_rest or typed_rest == meant_rest[1:]:
        return len(meant) >= _SHORTEST_WITH_LETTER_ADDED_OR_DROPPED
    return typed_rest[1:] == meant_rest[1:] and len(meant) >= _SHORTEST_WITH_LETTER_CHANGED


def hint(name: str, known: Iterable[str]) -> str:
    """Advice that ends a sentence, or nothing."""
    spellings = {fold(option): option for option in known}
    typed = fold(name).replace("/", "")
    for pattern, where, advice in _TERMS:
        if fold(where) in spellings and re.fullmatch(pattern, typed):
            return f"{advice}."
    near = [option for folded, option in spellings.items() if _is_slip(typed, folded)]
    return f"did you mean {near[0]!r}?" if len(near) == 1 else ""
