"""What a run takes from outside the project, and the checks that stop a mistake before any work."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lungsound.core import paths
from lungsound.core.errors import InputError
from lungsound.core.items import ITEM_COLUMNS, UNLABELLED, with_named_devices
from lungsound.core.names import column_named
from lungsound.core.params_file import dotted
from lungsound.core.splits import items_in
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.opening import open_corpus
from lungsound.corpora.params import parse_entry
from lungsound.corpora.registry import CORPORA
from lungsound.corpora.source import CHECKSUM_MEMO, checksums
from lungsound.corpora.table.columns import kept_headings
from lungsound.features.params import FRONTENDS
from lungsound.features.spectra import band_of, mel_edges
from lungsound.models.params import BACKBONES
from lungsound.models.weights import Weights, find_frontend_weights, find_weights
from lungsound.params.adapting import settled
from lungsound.params.whole import WholeParams
from lungsound.pipeline.augment.copies import resolve_classes
from lungsound.pipeline.calibrate.correction import reference_devices
from lungsound.pipeline.split.roles import assign_roles
from lungsound.pipeline.train.params import METHODS, ComputeParams, JobParams
from lungsound.tasks.params import LOSSES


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
        **inputs.weights.settings,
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


def check_band(params: WholeParams) -> None:
    check = mel_edges if FRONTENDS[params.frontend.name].refuses_empty_filters else band_of
    check(params.frontend, params.audio.rate)


def check_device(params: ComputeParams) -> None:
    """Only where a GPU is asked for or installed, since torch takes seconds to import."""
    may_be_gpu = shutil.which("nvidia-smi") if params.device == "auto" else params.device != "cpu"
    if may_be_gpu and not params.scheduler:  # a cluster's workers check their own
        from lungsound.pipeline.train.hardware import set_up_device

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
        from lungsound.pipeline.train.job import Job
        from lungsound.pipeline.train.preparation import try_parts

        job = Job(
            params=JobParams(**params.model_dump(mode="json")),
            compute=params.compute,
            task=inputs.corpus.task,
            audio=params.audio,
            weights=inputs.weights.path,
            hub=inputs.weights.hub,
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
