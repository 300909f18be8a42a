"""Checks every input, fetches what is missing, and lists it all by checksum.

It runs every time, and quickly: its listings are how DVC notices an edit outside the project, and
its checks stop a mistake before any long work.
"""

from lungsound.audio.correction import reference_devices
from lungsound.audio.mel import mel_edges
from lungsound.corpora.checksums import checksums
from lungsound.corpora.classes import resolve_classes
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi import require_official_split
from lungsound.corpora.sources import CHECKSUM_MEMO
from lungsound.corpora.splits import assign_roles, items_in
from lungsound.errors import warn
from lungsound.files import write_json
from lungsound.models.weights import find_weights
from lungsound.params.reading import read_params
from lungsound.params.whole import WholeParams
from lungsound.stages import paths
from lungsound.stages.source import corpus_of


def main() -> None:
    params = read_params(WholeParams)
    mel_edges(params.frontend, params.audio.rate)
    weights = find_weights(params.model, paths.checkout())
    corpus = corpus_of(params.data, params.task, params.demo)
    _check_params_suit(corpus, params)

    memo = paths.checkout() / paths.CACHE / CHECKSUM_MEMO
    write_json(paths.CORPUS_LISTING, checksums(corpus.files, memo))
    write_json(paths.WEIGHTS_LISTING, checksums([weights.path] if weights.path else [], memo))
    for warning in corpus.warnings:
        warn(warning)
    print(f"{corpus.description}: {len(corpus.audio)} recordings, {len(corpus.items)} items")


def _check_params_suit(corpus: Corpus, params: WholeParams) -> None:
    if params.split.protocol != "patient_folds":
        require_official_split(corpus)
    splits = assign_roles(corpus.items, params.split)
    for fold in splits["fold"].unique():
        training = items_in(corpus.items, splits, fold, "train")
        reference_devices(params.calibration, set(training["device"]))
        key, choice = "augment.stretch.classes", params.augment.stretch.classes
        resolve_classes(choice, corpus.task, training["label"], key)
