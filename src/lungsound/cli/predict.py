"""`lungsound predict` and `lungsound embed`, which read recordings alike."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from lungsound.cli.commands import TrustCode
from lungsound.core.errors import InputError
from lungsound.models.folder import MODEL_HELP, is_onnx, model_folder

PLOT_SUFFIXES = (".html", ".png", ".svg", ".pdf")
OUT_SUFFIXES = (".xlsx", ".csv", ".json")


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


ModelName = Annotated[Path, typer.Argument(metavar="MODEL", help=MODEL_HELP)]
Paths = Annotated[
    list[Path], typer.Argument(metavar="PATH...", help="Audio files, or folders of them.")
]
Cycles = Annotated[
    Path | None,
    _option(
        "PATH|auto",
        "Take these times: a label file (Audacity, Praat, Raven, ELAN, Label Studio, ICBHI, "
        "SPRSound, HF_Lung), a table, or a folder with one for each recording. "
        "With auto, lungsound finds the cycles.",
    ),
]
Channel = Annotated[
    str | None, _option("N|mix", "One channel, counted from 1, or their mix. Default: each.")
]
Stethoscope = Annotated[
    str | None, _option("NAME", "The recording device, for spectrum correction.")
]


def predict(
    model: ModelName,
    paths: Paths,
    summary: Annotated[
        Literal["recordings", "patients"] | None,
        typer.Option(help="Give one row for each recording and channel, or for each patient."),
    ] = None,
    pattern: Annotated[
        str | None, _option("TEMPLATE", 'Where a path holds the id, as "{visit}/{patient}_{site}".')
    ] = None,
    patients: Annotated[
        Path | None,
        _option("TABLE", "Whose each recording is, in columns file, patient, visit and site."),
    ] = None,
    threshold: Annotated[
        float | None,
        _option("P", "The probability from which sound is abnormal. Under 0.5, more is found."),
    ] = None,
    cycles: Cycles = None,
    channel: Channel = None,
    stethoscope: Stethoscope = None,
    member: Annotated[
        str | None, _option("NAME", "One seed and fold, as seed0-fold0. Default: the mean of all.")
    ] = None,
    window: Annotated[
        float | None, _option("SECONDS", "Of the sliding window. Default: a training cycle's.")
    ] = None,
    step: Annotated[
        float | None, _option("SECONDS", "Between windows. Default: 3/4 of one.")
    ] = None,
    output_format: Annotated[
        Literal["table", "csv", "json", "audacity"],
        typer.Option("--format", help="Of standard output."),
    ] = "table",
    events: Annotated[
        bool, typer.Option("--events", help="In csv and json, give events, not windows or frames.")
    ] = False,
    labels: Annotated[
        Path | None, _option("FOLDER", "Also write Audacity labels there, as NAME.labels.txt.")
    ] = None,
    plot: Annotated[
        Path | None, _option("FILE", "Also write a page (.html) or picture (.png, .svg, .pdf).")
    ] = None,
    out: Annotated[
        Path | None, _option("FILE", "Also save the tables (.xlsx, .json), or one of them (.csv).")
    ] = None,
    trust_code: TrustCode = False,
) -> None:
    """Label recordings with a trained model. Exits with 1 if any could not be labelled."""
    if plot and (plot.suffix.lower() not in PLOT_SUFFIXES or plot.is_dir()):
        raise InputError(f"--plot is {plot}, but must be a file: {', '.join(PLOT_SUFFIXES)}.")
    if out and (out.suffix.lower() not in OUT_SUFFIXES or out.is_dir()):
        raise InputError(f"--out is {out}, but must be a file: {', '.join(OUT_SUFFIXES)}.")
    if labels and not labels.is_dir() and (labels.exists() or labels.suffix.lower() == ".txt"):
        raise InputError(
            f"--labels is {labels}, but must be a folder. For one file: --format audacity > FILE"
        )
    if not is_onnx(model := model.expanduser()):
        model = model_folder(model)

    from lungsound.prediction.command import Outputs, label_files
    from lungsound.prediction.ensemble import Ensemble
    from lungsound.prediction.overview import Grouping
    from lungsound.prediction.request import Request

    with redirect_stdout(sys.stderr):  # a custom backbone may print
        ensemble = Ensemble(model, member, trust_code)
    request = Request(cycles, channel, stethoscope, window, step, threshold)
    outputs = Outputs(
        output_format,
        events,
        plot,
        labels,
        Grouping(summary, pattern, patients),
        out and out.expanduser(),
    )
    raise typer.Exit(label_files(ensemble, paths, request, outputs))


def embed(
    model: ModelName,
    paths: Paths,
    out: Annotated[Path, _option("FILE.npz", "For the features, with their files and times.")],
    cycles: Cycles = None,
    channel: Channel = None,
    stethoscope: Stethoscope = None,
    member: Annotated[
        str | None, _option("NAME", "One seed and fold, as seed0-fold0. Default: the first.")
    ] = None,
    trust_code: TrustCode = False,
) -> None:
    """Save a model's features for each recording, or for each of its cycles."""
    model = model_folder(model.expanduser())

    from lungsound.prediction.embedding import Embedder, checked_out, embed_files
    from lungsound.prediction.ensemble import Ensemble
    from lungsound.prediction.request import Request

    out, request = checked_out(out), Request(cycles, channel, stethoscope)
    embedder = Embedder(Ensemble(model, member, trust_code, needs_torch=True))
    embed_files(embedder, paths, request, out)
