"""The Python interface to corpora and scores: `lungsound.score(table, lungsound.corpus(name))`."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from lungsound.audio.conditioning import Resampler
from lungsound.audio.decoding import MIN_RATE, channel_of, file_blocks, read_header
from lungsound.core.errors import InputError
from lungsound.corpora.opening import open_corpus
from lungsound.corpora.source import stamp_of
from lungsound.evaluation.assessment import scores_in_words
from lungsound.evaluation.plotting import journal_style
from lungsound.prediction.request import MAX_RATE
from lungsound.scoring.folder import check_folder, write_folder
from lungsound.scoring.outside import score_predictions
from lungsound.scoring.params import ScoreParams, cache_folder, score_params
from lungsound.scoring.scored import Part, Scored
from lungsound.scoring.submission import Submission

_LEADING = ["item", "patient", "label", "part", "file"]


def corpus(
    name: str, path: str | os.PathLike[str] | None = None, task: str | None = None, **data: Any
) -> "Corpus":
    """Open a public corpus, or your own "table". Without a `path`, a public one is downloaded.

    Without a `task`, it has its main one. `data` takes the other keys of that section of
    params.yaml, as in `keep=["age >= 18"]`.
    """
    values = {"name": name, "path": path, **data}
    changes = {
        f"data.{key}": os.fspath(value) if isinstance(value, os.PathLike) else value
        for key, value in values.items()
    }
    return Corpus(score_params(changes | {"task": task}, None, follows_project=False))


class Corpus:
    """Made by `corpus`. `items` has a row for each: `item, patient, label, part, file`, and more.

    Under detection, `marks` has the sounds within the items. Editing either changes no score.
    """

    def __init__(self, params: ScoreParams) -> None:
        self._params = params
        self._opened = opened = open_corpus(
            params.data, params.task, params.demo, cache_folder(), False
        )
        files = opened.items["recording"].map(lambda name: str(opened.audio[name]))
        items = opened.items.assign(part=opened.items["split"], file=files).drop(columns="split")
        self._items = items
        self.items: pd.DataFrame = items[[*_LEADING, *items.columns.drop(_LEADING)]].copy()
        self.classes: list[str] = list(opened.task.classes)
        self.marks = None if opened.marks is None else opened.marks.reset_index(drop=True)
        places = items.assign(channel=items["channel"].fillna(0))[
            ["file", "channel", "start", "end"]
        ]
        self._places = dict(zip(items["item"], places.itertuples(False, None), strict=True))

    def __repr__(self) -> str:
        opened = self._opened
        return (
            f"{opened.description}, {opened.task.name}: {len(opened.items)} items of "
            f"{opened.items['patient'].nunique()} patients"
        )

    def audio(self, item: str, rate: int) -> np.ndarray:
        """An item's samples (samples,) at `rate` Hz, with a full scale of 1 and no filter."""
        if not isinstance(item, str) or item not in self._places:
            raise InputError(f"there is no item {item!r:.80}. Give a value of the column item.")
        if not isinstance(rate, int | np.integer) or not MIN_RATE <= rate <= MAX_RATE:
            raise InputError(f"rate is {rate!r}, but must be from {MIN_RATE} to {MAX_RATE} Hz.")
        file, channel, start, end = self._places[item]
        track = _decoded(Path(file), int(channel), int(rate), *stamp_of(Path(file)))
        return track[round(start * rate) : round(end * rate)].copy()


@lru_cache(maxsize=2)
def _decoded(path: Path, channel: int, rate: int, *_: int) -> np.ndarray:
    """A recording's items follow each other, so it is decoded once for them all."""
    resampler = Resampler((header := read_header(path)).rate, rate)
    blocks = [resampler(channel_of(block, channel)) for block in file_blocks(path, header)]
    return np.concatenate([*blocks, resampler.rest()])


@journal_style()
def score(
    predictions: Any, corpus: Corpus, *, training: Any = None, part: Part | None = None
) -> "Report":
    """Score a DataFrame or a table's path, with `item, predicted`, and any `p_<class>` and `seed`.

    `training` lists the items that were trained on, for the audit of leaks. `part` is "test",
    "train" or "all". Its default is the test part if the corpus has one.
    """
    if not isinstance(corpus, Corpus):
        raise InputError("the second argument must be what lungsound.corpus returns.")
    if part not in (None, *get_args(Part)):
        raise InputError(f"part is {part!r}, but must be test, train or all.")
    given = Submission(predictions, "predictions")
    listing = None if training is None else Submission(training, "training")
    scored = score_predictions(given, corpus._opened, corpus._params.evaluate, part, listing)
    return Report(scored, corpus, [own.path for own in (given, listing) if own and own.path])


class Report:
    """Made by `score`. `scores` and `details` are as in scores.json and details.json."""

    def __init__(self, scored: Scored, corpus: Corpus, inputs: list[Path]) -> None:
        self._scored, self._corpus, self._inputs = scored, corpus, inputs
        self.scores: dict[str, Any] = scored.assessed.scores | {"data": scored.data}
        self.details: dict[str, Any] = scored.details
        self.notes: list[str] = scored.notes

    def __repr__(self) -> str:
        return scores_in_words(self._scored.data, self._scored.assessed.scores, self.notes)

    @journal_style()
    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html and all else that `lungsound score --out` does."""
        out, corpus = Path(folder).expanduser(), self._corpus
        check_folder(out, [*self._inputs, *corpus._opened.files.values()])
        write_folder(out, self._scored, out.resolve().name, corpus._opened, corpus._params)
