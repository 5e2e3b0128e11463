"""The command line: one thin file for each command. Each imports the library only when it runs."""

import inspect
import sys
import warnings
from typing import Any

import click

from crbfsim.cli import (
    bench,
    claims,
    compare,
    construct,
    convert,
    design,
    info,
    init,
    listing,
    merge,
    plot,
    replay,
    run,
    sets,
    show,
    threshold,
    tune,
    verify,
)
from crbfsim.cli.output import note
from crbfsim.errors import CrbfsimError, InputError
from crbfsim.errors.hints import hint
from crbfsim.version import __version__

_GROUPS = {
    "Simulate": (init, run, tune, merge),
    "Look at results": (show, plot, compare, replay),
    "Work with codes and decoders": (listing, info, sets, threshold, construct, design, convert),
    "Check crbfsim itself": (verify, claims, bench),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """By group, each with the whole first paragraph of its help."""
        width = max(map(len, self.commands))
        for heading, modules in _GROUPS.items():
            rows = [(each.command.name.ljust(width), inspect.cleandoc(each.command.help)) for each in modules]
            with formatter.section(heading):
                formatter.write_dl([(name, text.split("\n\n")[0]) for name, text in rows])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_args, **_kwargs: note(f"note: {message}")
                return super().invoke(ctx)
        except click.NoSuchOption as error:  # click's own suggestion goes by spelling alone
            known = [name for param in (error.ctx or ctx).command.params for name in param.opts]
            message = f"No such option: {error.option_name}; {hint(error.option_name, known)}"
            raise click.UsageError(message.removesuffix("; "), error.ctx) from None
        except CrbfsimError as error:
            note(f"Error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            note("Error: out of memory")
            sys.exit(1)
        except KeyboardInterrupt:
            note("Interrupted.")
            sys.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="crbfsim")
def main() -> None:
    """Monte Carlo error rates of LDPC codes.

    \b
    To begin:
      crbfsim init; crbfsim run starter.toml; crbfsim plot results/starter.h5
    """


for _group in _GROUPS.values():
    for _module in _group:
        main.add_command(_module.command)
