"""crbfsim convert"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from crbfsim.cli import options
from crbfsim.cli.output import note

to_format = click.option(
    "--to",
    metavar="FORMAT",
    help="alist, qc, mtx, dense, csv, row-lists, npy, npz, mat or mat73. By default, from the output's extension.",
)


def write_code(make: Callable[[], Any], output: Path, to: str | None, force: bool) -> None:
    """Check the output first, for making the code may take a while."""
    from crbfsim.codes.code import subcode_of
    from crbfsim.codes.columns import as_ranges
    from crbfsim.formats.write import output_format, write_matrix

    kind = output_format(output, to)
    options.refuse_overwrite(output, force)
    code = make()
    write_matrix(code, output, kind)
    note(f"Wrote {output} ({kind}, {code.m} x {code.n})")
    if len(code.punctured) and kind != "qc":
        note(f"note: only qc keeps puncturing; name the punctured columns in the config: {as_ranges(code.punctured)}")
    if repeats := len(code.sent_bits) + len(code.punctured) - code.n:
        note(f"note: no matrix file keeps repetition, so the {repeats:,} bits that are sent again are left out")
    if subcode_of(code) is not None:
        note(f"note: the file holds H alone, whose code has k = {code.n - code.rank:,} and not {code.k:,}")
    if code.m > code.n and kind != "qc":
        note('note: it has more checks than bits, so read it with orientation = "as-is"')


@click.command("convert")
@click.argument("code")
@click.argument("output", type=options.PATH)
@to_format
@options.force
@options.matrix
def command(code: str, output: Path, to: str | None, force: bool, **overrides: Any) -> None:
    """Write a built-in code or a matrix file in another format."""
    write_code(lambda: options.open_code(code, **overrides), output, to, force)
