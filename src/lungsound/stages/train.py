"""Trains every seed and fold, then predicts that fold's test items."""

import itertools
import time

import numpy as np
import pandas as pd

from lungsound.errors import InputError
from lungsound.files import read_json, write_json, write_table
from lungsound.models.member import Blueprint, Prediction
from lungsound.models.saved import save_description, save_member
from lungsound.models.weights import Weights, find_weights
from lungsound.params.augment import LoopAugmentParams
from lungsound.params.base import Selection
from lungsound.params.compute import ComputeParams
from lungsound.params.frontend import FrontendParams
from lungsound.params.model import ModelParams
from lungsound.params.reading import read_params
from lungsound.params.segment import SegmentParams
from lungsound.params.train import Seeds, TrainParams
from lungsound.params.transfer import CotuningParams, Method, StochnormParams
from lungsound.stages import paths
from lungsound.stages.folds import Folds
from lungsound.stages.items import Items, read_items
from lungsound.training import hardware
from lungsound.training.job import Settings
from lungsound.training.loop import fit_member


class Params(Selection):
    method: Method
    seeds: Seeds
    segment: SegmentParams
    frontend: FrontendParams
    augment: LoopAugmentParams
    model: ModelParams
    cotuning: CotuningParams
    stochnorm: StochnormParams
    train: TrainParams
    compute: ComputeParams


def main() -> None:
    started, params, items = time.monotonic(), read_params(Params), read_items()
    weights = find_weights(params.model, paths.checkout())
    settings, folds = _settings(params, items, weights), Folds(items)
    machine = hardware.describe(settings.device, settings.bf16)
    print(f"{params.method}, {params.model.backbone}, on {items.description}")
    print(f"weights: {weights.origin}")
    print("{device}, {precision}, {threads} threads".format(**machine["hardware"]))

    members, predictions, curves, kept_epochs = [], [], [], []
    paths.TRAINING.mkdir(parents=True, exist_ok=True)
    for index, (seed, fold) in enumerate(itertools.product(params.seeds, folds.numbers)):
        fitted = fit_member(folds.job(seed, fold, params.train.select), settings)
        member, test = fitted.member, folds.part(fold, "test")
        print(f"seed {seed} fold {fold}: keeping epoch {fitted.epoch}")
        prediction = member.predict(member.segments(test.clips, test.devices))
        table = _table(folds.rows(fold, "test").assign(seed=seed, fold=fold), prediction, items)
        predictions.append(table)
        curves += [{"seed": seed, "fold": fold, **point} for point in fitted.curve]
        kept_epochs.append(fitted.epoch)
        if index == 0:
            np.save(paths.FEATURES, prediction.features.astype(np.float32))
        if index == 0 or params.model.keep == "all":
            members.append(save_member(paths.MODEL, member, seed, fold, fitted.epoch))

    training = {
        "data": items.description,
        "task": items.task.name,
        "method": params.method,
        "select": params.train.select,
        "weights": weights.origin,
        "weights_sha256": next(iter(read_json(paths.WEIGHTS_LISTING).values()), None),
    }
    save_description(paths.MODEL, settings.blueprint, members, training)
    write_table(paths.PREDICTIONS, pd.concat(predictions))
    write_table(paths.CURVES, pd.DataFrame(curves).round(5))
    seconds = round(time.monotonic() - started, 1)
    write_json(paths.RUN, training | machine | {"kept_epochs": kept_epochs, "seconds": seconds})


def _settings(params: Params, items: Items, weights: Weights) -> Settings:
    device, precision = hardware.set_up_device(params.compute), params.train.precision
    return Settings(
        blueprint=Blueprint(
            classes=list(items.task.classes),
            normal=items.task.normal,
            audio=items.audio,
            segment=params.segment,
            frontend=params.frontend,
            backbone=params.model.backbone,
        ),
        weights=weights.path,
        method=params.method,
        cotuning=params.cotuning,
        stochnorm=params.stochnorm,
        augment=params.augment,
        train=params.train,
        device=device,
        bf16=precision == "bf16" or (precision == "auto" and hardware.has_bf16(device)),
    )


def _table(rows: pd.DataFrame, prediction: Prediction, items: Items) -> pd.DataFrame:
    if not np.isfinite(prediction.probabilities).all():
        raise InputError("training diverged, and the network answers NaN. Lower train.lr.")
    classes = np.array(items.task.classes)
    known = ["item", "recording", "channel", "patient", "start", "end", "seed", "fold", "label"]
    columns = zip(classes, prediction.probabilities.round(6).T, strict=True)
    return rows[known].assign(
        predicted=classes[prediction.predicted], **{f"p_{name}": p for name, p in columns}
    )
