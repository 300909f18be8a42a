"""What `lungsound score` does, from a model or its predictions to the files of their scores."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lungsound.core.vocabulary import DETECTION
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.opening import open_corpus
from lungsound.evaluation.assessment import scores_in_words
from lungsound.evaluation.plotting import journal_style
from lungsound.evaluation.report import PAGE
from lungsound.models.description import read_description
from lungsound.models.folder import model_folder
from lungsound.prediction.request import check_threshold
from lungsound.scoring.folder import check_folder, write_folder
from lungsound.scoring.model import score
from lungsound.scoring.outside import score_predictions
from lungsound.scoring.params import ScoreParams, cache_folder, score_params
from lungsound.scoring.scored import Part, Scored
from lungsound.scoring.submission import Submission


def run_score(
    model: Path,
    changes: Mapping[str, Any],
    part: Part | None,
    out: Path | None,
    trust_code: bool,
    threshold: float | None = None,
) -> None:
    check_threshold(threshold)
    model = model_folder(model)
    params = score_params(changes, read_description(model).training.task)

    def scoring(corpus: Corpus) -> Scored:
        return score(model, corpus, params.evaluate, part, trust_code, threshold)

    _run(scoring, model.resolve().name, params, out)


def run_score_predictions(
    file: Path,
    changes: Mapping[str, Any],
    part: Part | None,
    out: Path | None,
    listing: Path | None,
) -> None:
    given, training = Submission(file, ""), Submission(listing, "") if listing else None
    params = score_params(changes, DETECTION.name if "sound" in given.table else None)

    def scoring(corpus: Corpus) -> Scored:
        return score_predictions(given, corpus, params.evaluate, part, training)

    _run(scoring, file.name, params, out, [file, listing or file])


@journal_style()
def _run(
    scoring: Callable[[Corpus], Scored],
    name: str,
    params: ScoreParams,
    out: Path | None,
    inputs: Sequence[Path] = (),
) -> None:
    if out:
        check_folder(out, inputs)
    corpus = open_corpus(params.data, params.task, params.demo, cache_folder(), is_split=False)
    if out:
        check_folder(out, corpus.files.values())
    scored = scoring(corpus)
    print(scores_in_words(scored.data, scored.assessed.scores, scored.notes))
    if not out:
        print("For the report and the predictions, add --out FOLDER.")
        return
    write_folder(out, scored, name, corpus, params)
    print(f"report: {out / PAGE}")
