"""Has every seed and fold trained as a job of its own, and gathers their results."""

import itertools
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.errors import warn
from lungsound.evaluation.leaks import LEAKS
from lungsound.executors.choice import open_executor
from lungsound.files import read_json, write_json, write_table
from lungsound.models.member import Blueprint
from lungsound.models.saved import save_description, save_member
from lungsound.models.weights import Weights, find_weights
from lungsound.params.augment import LoopAugmentParams
from lungsound.params.base import Selection
from lungsound.params.compute import ComputeParams
from lungsound.params.frontend import FrontendParams
from lungsound.params.model import ModelParams
from lungsound.params.reading import read_params
from lungsound.params.segment import SegmentParams
from lungsound.params.split import ProtocolParams
from lungsound.params.train import Seeds, TrainParams
from lungsound.params.transfer import CotuningParams, Method, StochnormParams
from lungsound.stages import paths
from lungsound.stages.folds import Folds
from lungsound.stages.items import Items, read_items
from lungsound.stages.job import CODE, Order, run_job
from lungsound.training.checkpoints import State, read_state
from lungsound.training.job import Setup, job_title


class Params(Selection):
    method: Method
    seeds: Seeds
    split: ProtocolParams
    segment: SegmentParams
    frontend: FrontendParams
    augment: LoopAugmentParams
    model: ModelParams
    cotuning: CotuningParams
    stochnorm: StochnormParams
    train: TrainParams
    compute: ComputeParams


def main() -> None:
    params, items = read_params(Params), read_items()
    weights = find_weights(params.model, paths.checkout(), paths.wiped_by_training())
    folds = Folds(items)
    training = _announced(params, items, weights, folds)
    paths.TRAINING.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="running-", dir=paths.TRAINING) as name:
        exchange = Path(name)
        shutil.copymode(paths.TRAINING, exchange)  # a cluster's workers may be another user
        # Workers may be offline and lack the user's caches; they share only the project.
        shared = shutil.copyfile(weights.path, exchange / "weights") if weights.path else None
        setup = setup_of(params, items, replace(weights, path=shared))
        with open_executor(params.compute) as executor:
            threads = params.compute.threads or executor.threads
            orders = [
                Order(
                    seed=seed,
                    fold=fold,
                    setup=setup,
                    compute=params.compute.model_copy(update={"threads": threads}),
                    code=CODE,
                    checkpoints=paths.checkout() / paths.CHECKPOINTS,
                    result=exchange / f"seed{seed}-fold{fold}.pt",
                )
                for seed, fold in itertools.product(params.seeds, folds.numbers)
            ]
            executor.run(run_job, {job_title(o.seed, o.fold): o.model_dump_json() for o in orders})
        _gather(orders, folds, training, weights.heard, keep_all=params.model.keep == "all")


def _announced(params: Params, items: Items, weights: Weights, folds: Folds) -> dict[str, Any]:
    """What the log, the report and the model say of this training."""
    tested = {value for fold in folds.numbers for value in folds.checksums(fold, "test")}
    leaks = {
        "random": params.split.protocol == "random",
        "select": params.train.select == "test",
        "weights": bool(weights.heard & tested),
    }
    print(f"{params.method}, {params.model.backbone}, on {items.description}")
    print(f"weights: {weights.origin}")
    for name in filter(leaks.get, leaks):
        warn(f"LEAKY: {LEAKS[name].caveat}")
    return {
        "data": items.description,
        "task": items.task.name,
        "method": params.method,
        "protocol": params.split.protocol,
        "select": params.train.select,
        "leaks": list(filter(leaks.get, leaks)),
        "weights": weights.origin,
        "weights_sha256": read_json(paths.WEIGHTS_LISTING).get("weights"),
    }


def setup_of(params: Params, items: Items, weights: Weights) -> Setup:
    temperature = params.cotuning.temperature or weights.temperature
    return Setup(
        blueprint=Blueprint(
            classes=list(items.task.classes),
            normal=items.task.normal,
            unscored=list(items.task.unscored),
            unit=items.task.unit,
            audio=items.audio,
            segment=params.segment,
            frontend=params.frontend,
            backbone=params.model.backbone,
        ),
        weights=weights.path,
        method=params.method,
        cotuning=params.cotuning.model_copy(update={"temperature": temperature}),
        stochnorm=params.stochnorm,
        augment=params.augment,
        train=params.train,
    )


def _gather(
    orders: list[Order],
    folds: Folds,
    training: dict[str, Any],
    inherited: frozenset[str],
    keep_all: bool,
) -> None:
    """In the order of the seeds and folds, whichever finished first."""
    members, predictions, curves, kept_epochs, machines, seconds = [], [], [], [], [], 0.0
    roles_heard = ["train", "validation", *(["test"] if training["select"] == "test" else [])]
    for order in orders:
        result, job = read_state(order.result), {"seed": order.seed, "fold": order.fold}
        order.result.unlink()
        rows = folds.rows(order.fold, "test").assign(**job)
        predictions.append(_table(rows, result, order.setup.blueprint.classes))
        curves += [job | point for point in result["curve"]]
        kept_epochs.append(result["epoch"])
        machines.append(result["machine"])
        seconds += result["seconds"]
        if order is orders[0]:
            np.save(paths.FEATURES, result["features"].float().numpy())
        if order is orders[0] or keep_all:
            weights, devices = result["weights"], result["devices"]
            entry = save_member(paths.MODEL, weights, devices, **job, epoch=result["epoch"])
            heard = sorted(inherited | folds.checksums(order.fold, *roles_heard))
            members.append(entry | {"temperature": result["temperature"], "heard": heard})
    save_description(paths.MODEL, orders[0].setup.blueprint, members, training)
    write_table(paths.PREDICTIONS, pd.concat(predictions))
    write_table(paths.CURVES, pd.DataFrame(curves).round(5))
    totals = {"kept_epochs": kept_epochs, "seconds": round(seconds, 1)}
    write_json(paths.RUN, training | _merged(machines) | totals)


def _table(rows: pd.DataFrame, result: State, classes: list[str]) -> pd.DataFrame:
    known = ["item", "recording", "channel", "patient", "start", "end", "seed", "fold", "label"]
    columns = zip(classes, result["probabilities"].numpy().round(6).T, strict=True)
    return rows[known].assign(
        predicted=np.array(classes)[result["predicted"].numpy()],
        **{f"p_{name}": p for name, p in columns},
    )


def _merged(values: list[Any]) -> Any:
    """What the jobs ran on. Where they differ, all the values."""
    if isinstance(values[0], dict):
        return {key: _merged([value[key] for value in values]) for key in values[0]}
    distinct = list(dict.fromkeys(values))
    return distinct[0] if len(distinct) == 1 else "; ".join(map(str, distinct))
