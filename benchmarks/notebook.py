"""Whisper's features and the scoring of predictions, against what a notebook would write itself."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from sklearn.metrics import recall_score, roc_auc_score

import lungsound
from common import parser_for, scratch_project, seconds_of, show
from lungsound.core.errors import reported_without_traceback
from lungsound.core.params_file import read_params
from lungsound.params.whole import WholeParams
from lungsound.recipes.book import load_recipe
from sample import draw_sample

CYCLES, BATCH, RESAMPLES = 32, 8, 2000


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    with reported_without_traceback():
        figures = scoring(lungsound.corpus("icbhi", arguments.data))
        with scratch_project(arguments.data, load_recipe("hub").values):
            figures |= features(read_params(WholeParams))
        show(figures, arguments.json)


def features(params: WholeParams) -> dict[str, float]:
    """A probe's, against transformers' own way, which pads to 30 s."""
    from transformers import WhisperFeatureExtractor, WhisperModel

    trainer = draw_sample(params, CYCLES, Path.cwd()).trainer()
    member, waves = trainer.member, [np.asarray(piece) for piece in trainer.pool.pieces]
    processor = WhisperFeatureExtractor.from_pretrained(params.model.weights)
    encoder = WhisperModel.from_pretrained(params.model.weights).encoder

    @torch.no_grad()
    def plain() -> None:
        for first in range(0, len(waves), BATCH):
            batch = waves[first : first + BATCH]
            encoder(**processor(batch, sampling_rate=member.rate, return_tensors="pt"))

    member.memo = {}
    ours = seconds_of(partial(member.features, trainer.pool))
    return {
        "features_a_second": round(len(waves) / ours),
        "vs_padded": round(seconds_of(plain) / ours, 1),
    }


def scoring(corpus: Any) -> dict[str, float]:
    """All scores, with the audio measured before, against a bootstrap of recall and AUROC."""
    test, rng = corpus.items.query("part == 'test'"), np.random.default_rng(0)
    shares = rng.dirichlet(np.ones(len(corpus.classes)), len(test))
    table = pd.DataFrame(shares, test.index, [f"p_{name}" for name in corpus.classes])
    table = table.assign(item=test["item"], predicted=np.array(corpus.classes)[shares.argmax(1)])
    truth, called = pd.Index(corpus.classes).get_indexer(test["label"]), shares.argmax(1)
    patients = list(test.groupby("patient").indices.values())

    def plain() -> None:
        for drawn in rng.integers(len(patients), size=(RESAMPLES, len(patients))):
            rows = np.concatenate([patients[n] for n in drawn])
            recall_score(truth[rows], called[rows], average=None, zero_division=0)
            roc_auc_score(truth[rows] > 0, -shares[rows, 0])

    _, ours = (seconds_of(partial(lungsound.score, table, corpus)) for _ in range(2))
    return {"score_seconds": round(ours, 1), "vs_scikit_learn": round(seconds_of(plain) / ours, 1)}


if __name__ == "__main__":
    main()
