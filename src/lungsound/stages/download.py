"""Checks every input, fetches what is missing, and lists it all by checksum.

It runs every time, and quickly: its listings are how DVC notices an edit outside the project, and
its checks stop a mistake before any long work.
"""

import shutil

from lungsound.audio.correction import reference_devices
from lungsound.audio.mel import band_of, mel_edges
from lungsound.corpora.classes import resolve_classes
from lungsound.corpora.corpus import Corpus, with_named_devices
from lungsound.corpora.icbhi import require_official_split
from lungsound.corpora.parts import items_in
from lungsound.corpora.selection import column_named
from lungsound.corpora.splits import assign_roles
from lungsound.custom import is_custom
from lungsound.errors import InputError, warn
from lungsound.files import write_json
from lungsound.params.compute import ComputeParams
from lungsound.params.data import TABLE_KEYS
from lungsound.params.reading import dotted, read_params
from lungsound.params.whole import WholeParams
from lungsound.stages.inputs import Inputs, find_inputs, listings


def main() -> None:
    params = read_params(WholeParams)
    (mel_edges if params.frontend.name == "logmel" else band_of)(params.frontend, params.audio.rate)
    _check_device(params.compute)
    inputs = find_inputs(params)
    corpus = inputs.corpus
    _check_params_suit(corpus, params)
    if _has_parts_to_try(params):
        _try_parts(params, inputs)
    for path, listing in listings(inputs).items():
        write_json(path, listing)
    for warning in corpus.warnings:
        warn(warning)
    if params.data.name != "table":
        for key in (key for key in TABLE_KEYS if getattr(params.data, key)):
            warn(f"data.{key} is set, but applies only where data.name is table.")
    print(f"{corpus.description}: {len(corpus.audio)} recordings, {len(corpus.items)} items")


def _check_device(params: ComputeParams) -> None:
    """Only where a GPU is asked for or installed, since torch takes seconds to import."""
    may_be_gpu = shutil.which("nvidia-smi") if params.device == "auto" else params.device != "cpu"
    if may_be_gpu and not params.scheduler:  # a cluster's workers check their own
        from lungsound.training.hardware import set_up_device

        set_up_device(params)


def _check_params_suit(corpus: Corpus, params: WholeParams) -> None:
    if params.data.name == "icbhi" and params.split.protocol in ("official", "train_folds"):
        require_official_split(corpus)
    items = with_named_devices(corpus.items)
    splits = assign_roles(corpus.items, params.split, params.train)
    for fold in splits["fold"].unique():
        training = items_in(items, splits, fold, "train")
        reference_devices(params.calibration, set(training["device"]))
        key, choice = "augment.stretch.classes", params.augment.stretch.classes
        resolve_classes(choice, corpus.task, training["label"], key)
        if name := params.augment.mixup.column:
            key = "augment.mixup.options"
            if training[column_named(items, name, key)].nunique() < 2:
                raise InputError(
                    f"{key} mixes items that differ in {name}, but the training part of fold "
                    f"{fold} has no two values there. Name another column, or none."
                )


def _has_parts_to_try(params: WholeParams) -> bool:
    """The default's need no trial, which spares an idle run the seconds of importing torch."""
    options = [value for key, value in dotted(params.model_dump()) if key.endswith("options")]
    is_plain = params.model.backbone.startswith("resnet") and params.frontend.name == "logmel"
    return any(options) or not is_plain or is_custom(params.model.backbone, params.train.loss)


def _try_parts(params: WholeParams, inputs: Inputs) -> None:
    from lungsound.stages.setup import SetupParams, setup_of
    from lungsound.training.trial import try_parts

    own, task = read_params(SetupParams), inputs.corpus.task
    try_parts(setup_of(own, task, params.audio, inputs.weights, inputs.encoder.path))
