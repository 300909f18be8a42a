"""Scores a trained model as normal against abnormal on the official test part of a corpus.

It labels the annotated cycles or events as `lungsound predict --cycles` does, one seed at a time.
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

import lungsound
from common import show
from lungsound.core.errors import reported_without_traceback
from lungsound.core.task import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.corpora.icbhi.tasks import ICBHI_TASKS
from lungsound.corpora.sprsound.reader import read_sprsound
from lungsound.corpora.sprsound.tasks import SPRSOUND_TASKS
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.summary import with_intervals
from lungsound.models.description import read_description
from lungsound.prediction.ensemble import names_of

READERS: dict[str, tuple[Callable[..., Corpus], Task]] = {
    "icbhi": (read_icbhi, ICBHI_TASKS["cycles2"]),
    "sprsound": (read_sprsound, SPRSOUND_TASKS["events2"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="a trained model's folder")
    parser.add_argument("--corpus", choices=READERS, required=True)
    parser.add_argument("--data", type=Path, required=True, metavar="FOLDER", help="that corpus's")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    arguments = parser.parse_args()
    with reported_without_traceback():
        read, task = READERS[arguments.corpus]
        show(figures_of(arguments.model, read(arguments.data.resolve(), task)), arguments.json)


def figures_of(folder: Path, corpus: Corpus) -> dict[str, Any]:
    about, task = read_description(folder), corpus.task
    names = names_of(about.members)
    rows = pd.concat(_labelled(folder, name, corpus).assign(seed=name) for name in names)
    rows["predicted"] = np.where(rows["predicted"] == about.normal, task.normal, task.abnormal[0])
    areas = [
        100 * roc_auc_score(own["label"] == task.normal, own[f"p_{about.normal}"])
        for _, own in rows.groupby("seed")
    ]
    return {
        "trained_on": about.training.data,
        "scored_on": corpus.description,
        **with_intervals(rows, task, EvaluateParams(resamples=2000, seed=0)),
        "roc_area": round(float(np.mean(areas)), 2),
    }


def _labelled(folder: Path, member: str, corpus: Corpus) -> pd.DataFrame:
    model, tables = lungsound.load(folder, member=member), []
    for name, own in corpus.items[corpus.items["split"] == "test"].groupby("recording"):
        times, device = own[["start", "end"]], own["device"].iloc[0]
        with warnings.catch_warnings(action="ignore", category=lungsound.PredictionWarning):
            found = model.predict(corpus.audio[name], cycles=times.values, stethoscope=device)
        tables.append(own.merge(found, how="left", on=["start", "end"]))
    rows = pd.concat(tables)
    if missing := int(rows["predicted"].isna().sum()):
        raise lungsound.InputError(f"{missing} items of {corpus.description} got no label.")
    return rows


if __name__ == "__main__":
    main()
