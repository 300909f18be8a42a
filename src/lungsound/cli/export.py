"""`lungsound export`."""

from pathlib import Path
from typing import Annotated

import typer

from lungsound.core.errors import InputError
from lungsound.models.folder import MODEL_HELP, model_folder


def export(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help=MODEL_HELP)],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="Such as model.onnx.")],
    member: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One seed and fold. Default: the mean of all."),
    ] = None,
    stethoscope: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The device to correct for. Default: the mean of all."),
    ] = None,
    trust_code: Annotated[
        bool, typer.Option("--trust-code", help="Run the code of a model with its own backbone.")
    ] = False,
) -> None:
    """Write a model as one ONNX file, which runs without torch or lungsound."""
    model, out = model_folder(model.expanduser()), out.expanduser()
    if out.suffix.lower() != ".onnx" or out.is_dir():
        raise InputError(f"--out is {out}, but must be a file that ends in .onnx.")

    from lungsound.exporting.command import export_model

    export_model(model, out, member, stethoscope, trust_code)
