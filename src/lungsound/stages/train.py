"""Has every seed and fold trained as a job of its own, and gathers their results."""

import itertools
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from lungsound.custom import code_checksums
from lungsound.errors import InputError, warn
from lungsound.evaluation.leaks import LEAKS
from lungsound.executors.choice import open_executor
from lungsound.files import read_json
from lungsound.models.description import Training
from lungsound.models.weights import Weights, find_frontend_weights, find_weights
from lungsound.params.compute import ComputeParams
from lungsound.params.reading import read_params
from lungsound.params.split import ProtocolParams
from lungsound.params.train import Seeds
from lungsound.stages import paths
from lungsound.stages.folds import Folds
from lungsound.stages.gathering import gather
from lungsound.stages.items import Items, read_items
from lungsound.stages.job import CODE, Order, run_job
from lungsound.stages.setup import SetupParams, setup_of
from lungsound.training.job import job_title


class Params(SetupParams):
    seeds: Seeds
    split: ProtocolParams
    compute: ComputeParams


def main() -> None:
    params, items = read_params(Params), read_items()
    weights = find_weights(params.model, paths.checkout(), paths.wiped_by_training())
    encoder = find_frontend_weights(params.frontend, paths.checkout())
    folds = Folds(items)
    training = _announced(params, items, weights, encoder, folds)
    paths.TRAINING.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="running-", dir=paths.TRAINING) as name:
        exchange = Path(name)
        shutil.copymode(paths.TRAINING, exchange)  # a cluster's workers may be another user
        # Workers may be offline and lack the user's caches; they share only the project.
        shared, shared_encoder = (
            shutil.copyfile(found.path, exchange / stem) if found.path else None
            for stem, found in {"weights": weights, "frontend": encoder}.items()
        )
        weights = replace(weights, path=shared)
        setup = setup_of(params, items.task, items.audio, weights, shared_encoder)
        code = setup.code and code_checksums(setup.code)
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
        gather(orders, folds, training, weights.heard, keep_all=params.model.keep == "all")
    if setup.code and code_checksums(setup.code) != code:
        raise InputError(
            f"{setup.code} changed while train ran, so DVC would misrecord its outputs. Run again."
        )


def _announced(
    params: Params, items: Items, weights: Weights, encoder: Weights, folds: Folds
) -> Training:
    """What the log, the report and the model say of this training."""
    tested = {value for fold in folds.numbers for value in folds.checksums(fold, "test")}
    leaks = {
        "random": params.split.protocol == "random",
        "select": params.train.select == "test",
        "weights": bool(weights.heard & tested),
    }
    print(f"{params.method}, {params.model.backbone}, on {items.description}")
    origin = weights.origin + (
        f"; front end: {encoder.origin}" if params.frontend.name == "wav2vec" else ""
    )
    print(f"weights: {origin}")
    for name in filter(leaks.get, leaks):
        warn(f"LEAKY: {LEAKS[name].caveat}")
    return Training(
        data=items.description,
        synthetic=items.is_synthetic,
        task=items.task.name,
        method=params.method,
        protocol=params.split.protocol,
        select=params.train.select,
        leaks=list(filter(leaks.get, leaks)),
        weights=origin,
        weights_sha256=read_json(paths.WEIGHTS_LISTING).get("weights"),
    )
