"""The flags of every command but `predict`."""

import os
import shlex
from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal

import typer

from lungsound.core.errors import InputError
from lungsound.models.folder import MODEL_HELP, model_folder

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
TrustCode = Annotated[
    bool, typer.Option("--trust-code", help="Run the code of a model with its own backbone.")
]


def init(
    folder: Annotated[Path, typer.Argument(help="Made if need be. No file in it is overwritten.")],
) -> None:
    """Start a project of your own: a git repository with the pipeline and its default params."""
    import_module("dvc")  # a project is of no use without the extra that brings it
    from lungsound.project.creation import create_project

    print(create_project(folder := Path(os.path.expanduser(folder))))
    print(f"Next:\n  cd {shlex.quote(str(folder))}\n  dvc repro")


def use(
    name: Annotated[str | None, typer.Argument(help="A recipe; leave it out to list them.")] = None,
) -> None:
    """Write a recipe's settings into params.yaml, and show what changed."""
    from lungsound.core.params_file import PARAMS_FILE
    from lungsound.experiments.overrides import as_flags, spelt
    from lungsound.recipes.book import load_recipe, recipe_names, write_values

    if name is None:
        for known in recipe_names():
            print(f"{known:<22} {load_recipe(known).about}")
        return
    recipe = load_recipe(name)
    changes = write_values(PARAMS_FILE, recipe.values)
    print(f"{name}: {recipe.about}")
    for key, (old, new) in changes.items():
        print(f"  {key}: {spelt(old)} -> {spelt(new)}")
    print(f"{len(changes)} values changed in {PARAMS_FILE}.")
    if recipe.values["model.adapt"]:
        print(
            "To adapt a model to your own recordings:\n  dvc exp run -S model.weights=MODEL "
            "-S data.name=table -S data.path=TABLE -S split.protocol=patient_folds"
        )
    if recipe.paper:
        print(f"To run it on the paper's data:\n  dvc exp run {as_flags(recipe.paper)}")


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


def score(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL|TABLE", help=f"{MODEL_HELP} Or a table of predictions.")
    ],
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
    training: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The items that a table's model learnt from, to audit."),
    ] = None,
    trust_code: TrustCode = False,
) -> None:
    """Score a trained model, or predictions that other code made, on any labelled data."""
    from lungsound.experiments.overrides import parse_changes

    model, changes, out = (
        model.expanduser(),
        parse_changes(overrides or []),
        out and out.expanduser(),
    )
    if model.suffix.lower() in TABLE_SUFFIXES and not model.is_dir():
        if threshold is not None:
            raise InputError(f"--threshold is for a model. {model} has made its decisions.")
        from lungsound.scoring.command import run_score_predictions

        run_score_predictions(model, changes, part, out, training and training.expanduser())
        return
    model = model_folder(model)
    if training:
        raise InputError("--training is for a table of predictions. A model knows its own.")
    from lungsound.scoring.command import run_score

    run_score(model, changes, part, out, trust_code, threshold)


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
    trust_code: TrustCode = False,
) -> None:
    """Write a model as one ONNX file, which runs without torch or lungsound."""
    model, out = model_folder(model.expanduser()), out.expanduser()
    if out.suffix.lower() != ".onnx" or out.is_dir():
        raise InputError(f"--out is {out}, but must be a file that ends in .onnx.")

    from lungsound.exporting.command import export_model

    export_model(model, out, member, stethoscope, trust_code)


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
