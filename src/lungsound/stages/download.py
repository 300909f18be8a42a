"""Checks every input, fetches what is missing, and lists it all by checksum.

It runs every time, and quickly: its listings are how DVC notices an edit outside the project, and
its checks stop a mistake before any long work.
"""

from lungsound.audio.correction import reference_devices
from lungsound.audio.mel import mel_edges
from lungsound.corpora.checksums import checksums
from lungsound.corpora.classes import resolve_classes
from lungsound.corpora.corpus import Corpus, with_named_devices
from lungsound.corpora.icbhi import require_official_split
from lungsound.corpora.parts import items_in
from lungsound.corpora.sources import CHECKSUM_MEMO
from lungsound.corpora.splits import assign_roles
from lungsound.custom import is_custom
from lungsound.errors import warn
from lungsound.files import write_json
from lungsound.models.blueprint import blueprint_of
from lungsound.models.weights import Weights, find_weights
from lungsound.params.data import TABLE_KEYS
from lungsound.params.reading import read_params
from lungsound.params.whole import WholeParams
from lungsound.stages import paths
from lungsound.stages.source import corpus_of


def main() -> None:
    params = read_params(WholeParams)
    mel_edges(params.frontend, params.audio.rate)
    weights = find_weights(params.model, paths.checkout(), paths.wiped_by_training())
    corpus = corpus_of(params.data, params.task, params.demo)
    _check_params_suit(corpus, params)
    _try_custom_parts(corpus, params, weights)

    memo = paths.checkout() / paths.CACHE / CHECKSUM_MEMO
    # The warnings tell of files that are not read, and reach the report.
    listing = {"files": checksums(corpus.files, memo), "warnings": corpus.warnings}
    write_json(paths.CORPUS_LISTING, listing)
    pretrained = {"weights": weights.path, "description": weights.description}
    write_json(paths.WEIGHTS_LISTING, checksums({k: v for k, v in pretrained.items() if v}, memo))
    for warning in corpus.warnings:
        warn(warning)
    if params.data.name != "table":
        for key in (key for key in TABLE_KEYS if getattr(params.data, key)):
            warn(f"data.{key} is set, but applies only where data.name is table.")
    print(f"{corpus.description}: {len(corpus.audio)} recordings, {len(corpus.items)} items")


def _check_params_suit(corpus: Corpus, params: WholeParams) -> None:
    if params.data.name == "icbhi" and params.split.protocol in ("official", "train_folds"):
        require_official_split(corpus)
    items, splits = with_named_devices(corpus.items), assign_roles(corpus.items, params.split)
    for fold in splits["fold"].unique():
        training = items_in(items, splits, fold, "train")
        reference_devices(params.calibration, set(training["device"]))
        key, choice = "augment.stretch.classes", params.augment.stretch.classes
        resolve_classes(choice, corpus.task, training["label"], key)


def _try_custom_parts(corpus: Corpus, params: WholeParams, weights: Weights) -> None:
    model, train = params.model, params.train
    if is_custom(model.backbone, train.loss) or model.options or train.loss_options:
        from lungsound.training.trial import try_parts  # torch takes seconds to import

        blueprint = blueprint_of(corpus.task, params.audio, params.segment, params.frontend, model)
        try_parts(blueprint, params, paths.CUSTOM, weights.path)
