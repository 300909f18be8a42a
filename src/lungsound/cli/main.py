"""The `lungsound` entry point. Commands import what is heavy only once they run."""

import io
import sys
from typing import Annotated

import typer

from lungsound import __version__
from lungsound.cli.commands import compare, export, init, review, score, study, use
from lungsound.cli.predict import embed, predict
from lungsound.core.errors import reported_without_traceback

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # importing rich would more than double the time of --help
)
for command in (init, use, predict, embed, score, review, export, study, compare):
    app.command()(command)


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"lungsound {__version__}")
        raise typer.Exit


@app.callback()
def describe(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version, and exit.")
    ] = False,
) -> None:
    """Reproducible lung sound classification. Research software, not a medical device.

    The pipeline itself runs through DVC: dvc repro, dvc exp run -S method=cotuning.
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack a user's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    with reported_without_traceback():
        app()
