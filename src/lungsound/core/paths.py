"""Where the pipeline keeps things. dvc.yaml names the same places."""

import os
from pathlib import Path

CORPUS_LISTING = Path("data/corpus.json")
WEIGHTS_LISTING = Path("data/weights.json")
INHERITED = Path("data/inherited.json")
CYCLES = Path("data/cycles")
ITEMS = CYCLES / "cycles.csv"
ABOUT_ITEMS = CYCLES / "about.json"
MARKS = CYCLES / "marks.csv"
ORIGINS = Path("data/origins.csv")  # not in CYCLES, or sorting a table would train again
SPLITS = Path("data/splits.csv")
CALIBRATION = Path("data/calibration.json")
AUGMENT = Path("data/augment")
COPIES = AUGMENT / "copies.csv"
MODEL = Path("data/model")
PREDICTIONS = Path("data/predictions.csv")
TRAINING = Path("data/training")
CURVES = TRAINING / "curves.csv"
FEATURES = TRAINING / "features.npy"
FOUND = TRAINING / "events.csv"
BEFORE = TRAINING / "before.csv"
RUN = TRAINING / "run.json"
METRICS = Path("metrics")
SCORES = METRICS / "scores.json"
DETAILS = METRICS / "details.json"
PLOTS = Path("plots")
CUSTOM = Path("src/custom")
CACHE = Path(".cache")
CHECKPOINTS = CACHE / "checkpoints"


def checkout() -> Path:
    """The main checkout, also under `--temp` and `--queue`, whose workspaces lack ignored files."""
    return Path(os.environ.get("DVC_ROOT") or Path.cwd())


def wiped_by_training() -> list[Path]:
    return [root / folder for root in (checkout(), Path.cwd()) for folder in (MODEL, TRAINING)]


def user_path(text: str) -> Path:
    return Path(os.path.normpath(checkout() / os.path.expanduser(text)))
