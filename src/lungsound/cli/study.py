"""`lungsound study`."""

from pathlib import Path
from typing import Annotated

import typer


def study(
    name: Annotated[
        str | None, typer.Argument(help="A study or its YAML file; leave it out to list ours.")
    ] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set-param", "-S", metavar="[ARM:]KEY=VALUE", help="For all arms, or some."),
    ] = None,
    recipe: Annotated[str | None, typer.Option(help="In place of the study's own.")] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="ARM", help="Just these arms; * is a wildcard.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="[default: data/studies/NAME]")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the arms, and stop.")] = False,
) -> None:
    """Run each arm of a study as a DVC experiment, and make a table and a chart."""
    if name is None:
        from lungsound.experiments.study import read_study, shipped_studies

        for known, path in shipped_studies().items():
            print(f"{known:<19} {read_study(path).about}")
        return
    from lungsound.experiments.command import run_study

    run_study(name, overrides or [], recipe, only or [], out and out.expanduser(), dry_run)
