"""What a run takes from outside the project, and the checksums by which DVC knows it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lungsound.core import paths
from lungsound.corpora.checksums import CHECKSUM_MEMO, checksums
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.opening import open_corpus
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
        paths.CORPUS_LISTING: {"files": checksums(corpus.files, memo), "warnings": corpus.warnings},
        paths.WEIGHTS_LISTING: checksums({k: v for k, v in pretrained.items() if v}, memo),
        paths.INHERITED: inputs.inherited,
    }
