"""Flips some labels of SPRSound's training part, and counts those among the top suspects."""

from pathlib import Path

import numpy as np
import pandas as pd

from common import parser_for, run_stages, scratch_project, show
from lungsound.core import paths
from lungsound.core.stages import STAGES
from lungsound.core.tables import read_table, write_table
from lungsound.corpora.sprsound.reader import read_sprsound
from lungsound.evaluation.levels import probabilities_of
from lungsound.recipes.book import load_recipe
from lungsound.review.cases import suspect_ranks

FLIPPED_SHARE, TOP = 0.05, 100


def flips(items: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A new label is another item's. One of a rare class would give itself away."""
    chosen = items.sample(frac=FLIPPED_SHARE, random_state=rng)
    labels = [
        rng.choice(items["label"][items["label"] != old].to_numpy()) for old in chosen["label"]
    ]
    return chosen[["item"]].assign(label=labels)


def main() -> None:
    parser = parser_for(__doc__, "SPRSound")
    parser.add_argument("--recipe", default="best-1")
    asked = parser.parse_args()
    corpus = read_sprsound(asked.data.resolve())
    flipped = flips(corpus.items.query("split == 'train'"), np.random.default_rng(0))
    changes = {"data.name": "sprsound", "data.corrections": "flips.csv"}
    changes |= {"split.protocol": "train_folds"}
    with scratch_project(
        asked.data, load_recipe(asked.recipe).values | changes | {"split.folds": 2}
    ):
        write_table(Path("flips.csv"), flipped)
        run_stages(*list(STAGES)[:-1])
        rows = read_table(paths.PREDICTIONS)
    labels = pd.Index(corpus.task.classes).get_indexer(rows["label"])
    ranks = suspect_ranks(labels, probabilities_of(rows, corpus.task))
    found = ranks[rows["item"].isin(flipped["item"])]
    figures = {
        "items": len(rows),
        "flipped": len(flipped),
        "suspects": int(ranks.max()),
        "flipped_among_suspects": int((found > 0).sum()),
        f"flipped_in_top_{TOP}": int(((found > 0) & (found <= TOP)).sum()),
    }
    show(figures, asked.json)


if __name__ == "__main__":
    main()
