"""The list of commands. Their modules import nothing heavy until a command runs."""

import atexit
import gc
from collections.abc import Sequence
from typing import Annotated, Any, cast

import typer
from typer.core import TyperCommand, TyperGroup

from bayesbdm.cli.commands import (
    batch,
    catch,
    classical,
    fit,
    length,
    projection,
    report,
    strategy,
    studies,
)
from bayesbdm.cli.common import handled
from bayesbdm.version import __version__

COMMANDS = {
    "Assessment": {
        "fit": fit.fit,
        "batch": batch.batch,
        "data": fit.data,
        "grid": studies.grid,
        "retro": studies.retro,
        "report": report.report,
    },
    "Catch-based and classical methods": {
        "cmsy": catch.cmsy,
        "bsm": catch.bsm,
        "cmsy-plus": catch.cmsy_plus,
        "amsy": catch.amsy,
        "sra": catch.sra,
        "richards": classical.richards,
        "least-squares": classical.least_squares,
        "stock-status": classical.stock_status,
        "effort": classical.effort,
    },
    "Length-based methods": {
        "lengths": length.lengths,
        "length-indicators": length.length_indicators,
        "lbspr": length.lbspr,
        "lbspr-simulate": length.lbspr_simulate,
        "lbb": length.lbb,
    },
    "Management": {
        "project": projection.project,
        "advise": strategy.advise,
        "mse": strategy.mse,
    },
}


class _BareFlags:
    """Keeps the help from showing a type beside a flag that takes no value."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = cast(Any, super()).get_params(ctx)
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Command(_BareFlags, TyperCommand):
    pass


class _Group(_BareFlags, TyperGroup):
    pass


app = typer.Typer(
    cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bayesbdm {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Bayesian state-space biomass-dynamics stock assessment.

    Exit status: 0 done; 2 bad input; 3 results written, but a convergence check failed.
    """


for _panel, _commands in COMMANDS.items():
    for _name, _command in _commands.items():
        app.command(_name, cls=_Command, rich_help_panel=_panel)(handled(_command))


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    if arguments is None:  # the process is ours, and most of its objects are modules that stay
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    app(arguments, prog_name="bayesbdm")
