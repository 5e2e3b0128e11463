"""The built-in decoders. An entry here gives one its config checks, `list`, `tune` and the contract tests."""

from pathlib import Path
from typing import Any

from crbfsim.custom.function import decoder_of
from crbfsim.custom.live import live_script
from crbfsim.custom.script import find_script
from crbfsim.decoders import crbf, dwbf, fixed_min_sum, gallager_b, gdbf, min_sum, ngdbf, osd, pgdbf, ppbf, spa, wbf
from crbfsim.decoding.contract import Decoder
from crbfsim.decoding.naming import is_custom
from crbfsim.errors import choose

DECODERS = {
    decoder.name: decoder
    for decoder in (
        crbf.SOFT_CRBF,
        crbf.HARD_CRBF,
        wbf.BF,
        wbf.WBF,
        wbf.MWBF,
        wbf.IMWBF,
        spa.SPA,
        min_sum.MIN_SUM,
        fixed_min_sum.FIXED_MIN_SUM,
        wbf.RRWBF,
        gdbf.GDBF,
        ngdbf.NGDBF,
        pgdbf.PGDBF,
        gallager_b.GALLAGER_B,
        crbf.FIXED_CRBF,
        dwbf.DWBF,
        ppbf.PPBF,
        osd.OSD,
    )
}


def find_decoder(name: Any, folder: Path = Path()) -> Decoder:
    """A built-in decoder, or a user's own: a function, or named `file.py:function` or `package.module:function`.

    The latter runs the user's code, so `name` must never come from a result file.
    """
    if callable(name):
        return decoder_of(live_script(name))
    if isinstance(name, str) and (is_custom(name) or name.endswith(".py")):
        return decoder_of(find_script(name, folder))
    return DECODERS[choose(name, DECODERS, "decoder")]
