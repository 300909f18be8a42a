"""What would otherwise fail in a later stage. Torch is imported only where a check needs it."""

import shutil
from collections.abc import Iterator

from lungsound.augmentation.classes import resolve_classes
from lungsound.calibration.correction import reference_devices
from lungsound.core.errors import InputError
from lungsound.core.items import UNLABELLED, with_named_devices
from lungsound.core.names import column_named
from lungsound.core.params_file import dotted
from lungsound.core.parts import items_in
from lungsound.corpora.also import parse_entry
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.registry import CORPORA
from lungsound.download.inputs import Inputs
from lungsound.features.frontends.registry import FRONTENDS
from lungsound.features.mel import band_of, mel_edges
from lungsound.models.backbones.registry import BACKBONES
from lungsound.params.whole import WholeParams
from lungsound.splitting.roles import assign_roles
from lungsound.tasks.params import LOSSES
from lungsound.training.executors.params import ComputeParams
from lungsound.training.methods.registry import METHODS
from lungsound.training.params import JobParams


def check_band(params: WholeParams) -> None:
    check = mel_edges if FRONTENDS[params.frontend.name].refuses_empty_filters else band_of
    check(params.frontend, params.audio.rate)


def check_device(params: ComputeParams) -> None:
    """Only where a GPU is asked for or installed, since torch takes seconds to import."""
    may_be_gpu = shutil.which("nvidia-smi") if params.device == "auto" else params.device != "cpu"
    if may_be_gpu and not params.scheduler:  # a cluster's workers check their own
        from lungsound.training.hardware import set_up_device

        set_up_device(params)


def check_params_suit(corpus: Corpus, params: WholeParams) -> None:
    if corpus.split_fault and (
        params.split.protocol == "official" or params.split.spares_test_part
    ):
        raise InputError(corpus.split_fault)
    items = with_named_devices(corpus.items)
    splits = assign_roles(corpus.items, params.split, params.train)
    for fold in splits["fold"].unique():
        training = items_in(items, splits, fold, "train")
        heard = items_in(items, splits, fold, "train", UNLABELLED)
        reference_devices(params.calibration, set(heard["device"]))
        key, choice = "augment.stretch.classes", params.augment.stretch.classes
        resolve_classes(choice, corpus.task, training["label"], key)
        if name := params.augment.mixup.column:
            key = "augment.mixup.options"
            if training[column_named(items, name, key)].nunique() < 2:
                raise InputError(
                    f"{key} mixes items that differ in {name}, but the training part of fold "
                    f"{fold} has no two values there. Name another column, or none."
                )


def check_parts(params: WholeParams, inputs: Inputs) -> None:
    """The default's need no trial, which spares an idle run the seconds of importing torch."""
    options = [value for key, value in dotted(params.model_dump()) if key.endswith("options")]
    parts = (
        BACKBONES[params.model.backbone],
        FRONTENDS[params.frontend.name],
        LOSSES[params.train.loss],
        METHODS[params.method],
    )
    if any(options) or any(part.needs_trial for part in parts):
        from lungsound.training.job import Job
        from lungsound.training.trial import try_parts

        job = Job(
            params=JobParams(**params.model_dump(mode="json")),
            compute=params.compute,
            task=inputs.corpus.task,
            audio=params.audio,
            weights=inputs.weights.path,
            frontend_weights=inputs.encoder.path,
        )
        try_parts(job)


def ignored_keys(params: WholeParams) -> Iterator[str]:
    data = params.data
    names = {data.name, *(parse_entry(text).name for text in data.also)}
    for name, corpus in CORPORA.parts.items():
        for key in corpus.own_keys:
            if getattr(data, key) and name not in names:
                yield f"data.{key} is set, but applies only where data.name is {name}."
    has_use = params.augment.background.probability or params.calibration.reference != "none"
    if UNLABELLED in names and not has_use:
        yield (
            "the unlabelled recordings of data.also have no use, since "
            "augment.background.probability is 0 and calibration.reference is none."
        )
