"""Finds a saved model's folder. It imports nothing heavy, so a wrong path is reported at once."""

from pathlib import Path

from lungsound.core.errors import InputError

DESCRIPTION_FILE = "model.json"
MODEL_HELP = "A trained model's folder, such as data/model."


def model_folder(path: Path) -> Path:
    """`path` is the folder, or the description in it."""
    folder = path.parent if path.name == DESCRIPTION_FILE else path
    if not (folder / DESCRIPTION_FILE).is_file():
        raise InputError(
            f"{folder} is no model's folder: it has no {DESCRIPTION_FILE}. Give a run's "
            "data/model, which `dvc repro` or `dvc pull` makes, or a copy of it."
        )
    return folder
