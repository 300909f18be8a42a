"""Scores a trained model as normal against abnormal on the official test part of a corpus.

It is a short form of `lungsound score`, which takes any data and writes a report.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from common import show
from lungsound.core.errors import reported_without_traceback
from lungsound.core.task import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.corpora.icbhi.tasks import ICBHI_TASKS
from lungsound.corpora.sprsound.reader import read_sprsound
from lungsound.corpora.sprsound.tasks import SPRSOUND_TASKS
from lungsound.evaluation.params import EvaluateParams
from lungsound.scoring.scored import score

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
    scored = score(folder, corpus, EvaluateParams(resamples=2000, seed=0), "test")
    return {
        "trained_on": scored.model.training.data,
        "scored_on": corpus.description,
        **{key: scored.summary[key] for key in ("items", "patients", "scores", "interval_95")},
        "roc_area": scored.summary["scores"]["auroc"],
    }


if __name__ == "__main__":
    main()
