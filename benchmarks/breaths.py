"""A model's breaths against ICBHI's marked test cycles, and what found cycles cost a classifier."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import lungsound
from common import corpus_in, parser_for, show
from lungsound.corpora.sprsound.reader import read_sprsound

RATE_SLACK, START_SLACK = 2, 0.5  # breaths a minute, and seconds
LEAST_EVENTS = 5  # of SPRSound, for their spacing to give a rate


def of_rates(model: lungsound.Model, files: list[Path], marked: pd.Series) -> dict[str, float]:
    found = model.predict(files, summary="recordings")["breath_rate"].to_numpy()
    misses = np.abs(found - marked.to_numpy())[is_sure := ~np.isnan(found)]
    constant = np.abs(marked.median() - marked.to_numpy())[is_sure]
    return {
        "recordings": len(files),
        "median_marked_rate": round(marked.median(), 1),
        "percent_with_a_rate": round(100 * is_sure.mean(), 1),
        "percent_of_those_within_2": round(100 * np.mean(misses <= RATE_SLACK), 1),
        "the_same_for_a_constant": round(100 * np.mean(constant <= RATE_SLACK), 1),
        "median_miss": round(float(np.median(misses)), 1),
    }


def matched_starts(marked: np.ndarray, found: np.ndarray) -> tuple[int, int]:
    """Twice the pairs, and all starts. A first cycle is often cut, and so has no true start."""
    marked = marked[1:]
    found = found[(found > marked[0] - START_SLACK) & (found < marked[-1] + START_SLACK)]
    is_near = np.abs(marked[:, None] - found) <= START_SLACK
    return 2 * min(is_near.any(axis=0).sum(), is_near.any(axis=1).sum()), len(marked) + len(found)


def label_of_each(cycles: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """That of the row which shares the most time with it, or else none."""
    starts, ends = (cycles[[name]].to_numpy() for name in ("start", "end"))
    shared = np.minimum(ends, rows["end"].to_numpy()) - np.maximum(starts, rows["start"].to_numpy())
    return np.where(shared.max(axis=1) > 0, rows["predicted"].to_numpy()[shared.argmax(1)], "")


def average_score(labels: pd.Series, predicted: pd.Series) -> float:
    return round(100 * float((labels == predicted).groupby(labels == "normal").mean().mean()), 1)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--sprsound", type=Path, metavar="FOLDER", help="to check on children")
    parser.add_argument("--classifier", default="pretrained", help="that labels the cycles")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", lungsound.PredictionWarning)
    model, classifier = map(lungsound.load, ("pretrained", asked.classifier))
    corpus, rates, counts, labelled = corpus_in(asked.data), {}, np.zeros(2), []
    for name, cycles in corpus.items.query("split == 'test'").groupby("recording"):
        file, cycles = corpus.audio[name], cycles.sort_values("start")
        given, found = (
            classifier.predict(file, cycles=c) for c in (cycles[["start", "end"]], "auto")
        )
        labelled.append(
            cycles.assign(marked=label_of_each(cycles, given), auto=label_of_each(cycles, found))
        )
        if len(cycles) > 2:
            rates[file] = 60 / (cycles["end"] - cycles["start"]).iloc[1:-1].median()
            counts += matched_starts(cycles["start"].to_numpy(), found["start"].to_numpy()[1:])
    table = pd.concat(labelled)
    figures = {
        "icbhi": of_rates(model, list(rates), pd.Series(rates))
        | {"f1_of_starts": round(100 * counts[0] / counts[1], 1)},
        "as": {kind: average_score(table["label"], table[kind]) for kind in ("marked", "auto")},
    }
    if asked.sprsound:
        children = read_sprsound(asked.sprsound.resolve())
        starts = children.items.query("split == 'test'").groupby("recording")["start"]
        spacing = starts.agg(lambda times: times.sort_values().diff().median())
        spacing = spacing[starts.size() >= LEAST_EVENTS]
        files = list(spacing.index.map(children.audio))
        figures["sprsound"] = of_rates(model, files, 60 / spacing)
    show(figures, asked.json)


if __name__ == "__main__":
    main()
