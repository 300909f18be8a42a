"""What a run takes from outside the project, and the checksums by which DVC knows it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lungsound.core import paths
from lungsound.core.items import ITEM_COLUMNS
from lungsound.core.names import column_named
from lungsound.corpora.checksums import CHECKSUM_MEMO, checksums
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.opening import open_corpus
from lungsound.corpora.table.columns import kept_headings
from lungsound.models.weights import Weights, find_frontend_weights, find_weights
from lungsound.params.adapting import settled
from lungsound.params.whole import WholeParams


@dataclass(frozen=True)
class Inputs:
    params: WholeParams  # those in force
    inherited: dict[str, Any]
    weights: Weights
    encoder: Weights  # the front end's
    corpus: Corpus


def find_inputs(params: WholeParams) -> Inputs:
    """Downloads what is missing."""
    params, inherited = settled(params)
    return Inputs(
        params,
        inherited,
        find_weights(params.model, paths.checkout(), paths.wiped_by_training()),
        find_frontend_weights(params.frontend, paths.checkout()),
        open_corpus(params.data, params.task, params.demo),
    )


def listings(inputs: Inputs) -> dict[Path, dict[str, Any]]:
    memo, corpus = paths.checkout() / paths.CACHE / CHECKSUM_MEMO, inputs.corpus
    pretrained = {
        "weights": inputs.weights.path,
        "description": inputs.weights.description,
        "frontend": inputs.encoder.path,
    }
    return {
        # The warnings tell of files that are not read, and reach the report.
        paths.CORPUS_LISTING: {
            "files": checksums(corpus.files, memo),
            "warnings": corpus.warnings,
            "columns": _columns_in_use(inputs),
        },
        paths.WEIGHTS_LISTING: checksums({k: v for k, v in pretrained.items() if v}, memo),
        paths.INHERITED: inputs.inherited,
    }


def _columns_in_use(inputs: Inputs) -> list[str]:
    """Those of a user's own that a setting names. No other leaves the user's table."""
    params, items = inputs.params, inputs.corpus.items
    if not inputs.corpus.is_private:
        return []
    named = {
        "data.columns": kept_headings(params.data) if params.data.name == "table" else [],
        "split.stratify": params.split.stratify,
        "augment.mixup.options": list(filter(None, [params.augment.mixup.column])),
    }
    found = {column_named(items, name, key) for key, names in named.items() for name in names}
    return sorted(found - set(ITEM_COLUMNS))
