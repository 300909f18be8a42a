"""`lungsound score`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from lungsound.models.folder import MODEL_HELP, model_folder


def score(
    model: Annotated[Path, typer.Argument(help=MODEL_HELP)],
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set-param", "-S", metavar="KEY=VALUE", help="The data, as for dvc exp run."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="For the scores, predictions and report.")
    ] = None,
    part: Annotated[
        Literal["test", "train", "all"] | None,
        typer.Option(help="[default: test if the data has that part, and else all]"),
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(metavar="P", help="The probability from which sound is abnormal."),
    ] = None,
    trust_code: Annotated[
        bool, typer.Option("--trust-code", help="Run the code of a model's custom backbone.")
    ] = False,
) -> None:
    """Score a trained model on any labelled corpus or table, without training."""
    from lungsound.experiments.overrides import parse_changes

    model, changes = model_folder(model.expanduser()), parse_changes(overrides or [])
    from lungsound.scoring.command import run_score

    run_score(model, changes, part, out and out.expanduser(), trust_code, threshold)
