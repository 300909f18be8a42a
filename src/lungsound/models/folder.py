"""Finds a saved model's folder. It imports nothing heavy, so a wrong path is reported at once."""

from pathlib import Path

from lungsound.core.errors import InputError

DESCRIPTION_FILE = "model.json"
MODEL_HELP = "pretrained, which comes with lungsound, or a model's folder such as data/model."
SHIPPED = Path(__file__).parents[1] / "shipped"
SHIPPED_EXPORT = "model.onnx"  # in a shipped model's folder, which then predicts without torch
# A name with a number keeps its answers for good. The bare one is the newest.
SHIPPED_NAMES = {"pretrained": "pretrained-2"} | {
    name: name for name in ("pretrained-1", "pretrained-2")
}


def named_path(name: str | Path, root: Path = Path()) -> Path:
    """Whatever the user has under a shipped model's name wins."""
    path, shipped = root / name, SHIPPED_NAMES.get(str(name))
    return SHIPPED / shipped if shipped and not path.exists() else path


def is_onnx(path: Path) -> bool:
    return path.suffix.lower() == ".onnx" and path.is_file()


def model_folder(path: Path) -> Path:
    """`path` is the folder, the description in it, or a shipped model's name."""
    folder = path.parent if path.name == DESCRIPTION_FILE else named_path(path)
    if (folder / DESCRIPTION_FILE).is_file():
        return folder
    if is_onnx(path):
        raise InputError(f"{path} serves only `lungsound predict`. Give the model's folder here.")
    hidden = SHIPPED_NAMES.get(str(folder))
    remedy = (
        f"It hides the model that comes with lungsound. Rename it, or give {SHIPPED / hidden}"
        if hidden
        else "Give pretrained, which comes with lungsound, or a run's data/model, which "
        "`dvc repro` or `dvc pull` makes"
    )
    raise InputError(f"{folder} is no model's folder: it has no {DESCRIPTION_FILE}. {remedy}.")
