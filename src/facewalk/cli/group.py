"""The list of subcommands."""

from __future__ import annotations

from importlib import import_module

import click

from facewalk.base.version import __version__
from facewalk.cli.process import BAD_INPUT, PROVED

# Each is a module of this package with a Click command of the same name, which returns the exit status.
_COMMANDS = ("solve", "verify", "vertices", "facets", "faces", "convert")


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"facewalk.cli.{cmd_name}"), cmd_name) if cmd_name in _COMMANDS else None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, "-v", "--version", message="facewalk %(version)s")
def _facewalk() -> None:
    """Find and prove the global optimum of a nonlinear function under linear constraints.

    As an AMPL or Pyomo solver: facewalk STUB -AMPL [key=value ...]
    """


def parse_and_run(arguments: list[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        return _facewalk.main(arguments, "facewalk", standalone_mode=False) or PROVED
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except click.Abort:
        raise KeyboardInterrupt from None
