"""What the model that is adapted answers for the test items as it stands."""

from pathlib import Path

import pandas as pd

from lungsound.core import paths
from lungsound.core.store import AudioStore
from lungsound.inference.items import decoder_of, predict_items
from lungsound.models.backend import TorchBackend
from lungsound.models.description import Description
from lungsound.models.member import Member
from lungsound.models.weight_files import read_checkpoint
from lungsound.tasks.classification import FOUND
from lungsound.training.folds import Folds


def answers_before(model: Description, file: Path, code: Path | None, folds: Folds) -> pd.DataFrame:
    """In its own classes. `code` is the project's, so none that came with the model is run."""
    member = Member(model, model.members[0].devices, code).eval()
    member.load_state_dict(read_checkpoint(file))
    member.rules = model.members[0].rules or member.rules
    tested = (folds.rows(fold, "test").assign(seed=0, fold=fold) for fold in folds.tested)
    decoder, store = decoder_of(TorchBackend([member])), AudioStore(paths.CYCLES)
    answers = pd.concat(predict_items(decoder, rows, store, folds.items.task) for rows in tested)
    return answers.drop(columns=FOUND, errors="ignore")
