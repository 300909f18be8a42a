"""`lungsound review`."""

from pathlib import Path
from typing import Annotated

import typer

from lungsound.cli.compare import RUN_HELP


def review(
    run: Annotated[str, typer.Argument(help=RUN_HELP)] = "workspace",
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page.")] = Path("review.html"),
    items: Annotated[int, typer.Option(min=1, max=500, help="The most items on the page.")] = 200,
    patient: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this patient; can be repeated.")
    ] = None,
) -> None:
    """Make a page on which to hear a run's mistakes and to correct labels."""
    from lungsound.review.command import run_review

    run_review(run, out.expanduser(), items, patient or [])
