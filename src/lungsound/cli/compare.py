"""`lungsound compare`."""

from typing import Annotated

import typer

RUN_HELP = "An experiment, a git revision, workspace, or a folder that `score` wrote."
RunName = Annotated[str, typer.Argument(help=RUN_HELP)]


def compare(
    a: RunName,
    b: RunName,
    score: Annotated[
        str | None, typer.Option(help="What the verdict is about. [default: as; SPRSound's score]")
    ] = None,
) -> None:
    """Say what differs between two runs, and whether B's score differs from A's beyond noise."""
    from lungsound.experiments import comparison

    print(comparison.compare(a, b, score))
