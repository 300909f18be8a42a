"""Has every seed and fold trained as a job of its own, and gathers their results."""

import itertools
import shutil
import tempfile
from pathlib import Path

from lungsound.audio.params import AudioParams
from lungsound.core import paths
from lungsound.core.errors import warn
from lungsound.core.files import read_json
from lungsound.core.findings import FEW_COPIES, LEAKS
from lungsound.core.items import Items, read_items
from lungsound.core.params_file import read_settled
from lungsound.core.splits import copied_test_recordings
from lungsound.core.stages import code_at_start
from lungsound.core.tables import write_table
from lungsound.features.params import FRONTENDS
from lungsound.models.description import Training
from lungsound.models.weights import Weights, find_frontend_weights, find_weights
from lungsound.pipeline.augment.params import AugmentParams
from lungsound.pipeline.split.params import SplitParams
from lungsound.pipeline.train.executors.choice import open_executor
from lungsound.pipeline.train.folds import Folds
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.params import ComputeParams, JobParams, Seeds
from lungsound.pipeline.train.results import answers_before, gather
from lungsound.pipeline.train.worker import run_job


class Params(JobParams):
    augment: AugmentParams  # whole, since DVC stops at a listed key that an older file lacks
    seeds: Seeds
    split: SplitParams
    compute: ComputeParams


def main() -> None:
    params, items = read_settled(Params), read_items()
    weights = find_weights(params.model, paths.checkout(), paths.wiped_by_training())
    encoder = find_frontend_weights(params.frontend, paths.checkout())
    folds = Folds(items)
    source = weights.model if params.model.adapt else None
    if source and source.is_frozen:
        warn("the model's SVM head cannot be carried over, so only its backbone is adapted.")
    of_detectors = {
        "decision.calibrate": params.decision.calibrate,
        "train.consistency": params.train.consistency,
    }
    for key in () if items.task.detects else filter(of_detectors.get, of_detectors):
        warn(f"{key} has no effect, because the task is not detection.")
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
        with open_executor(params.compute) as executor:
            threads = params.compute.threads or executor.threads
            jobs = [
                Job(
                    params=params,
                    compute=params.compute.model_copy(update={"threads": threads}),
                    task=items.task,
                    audio=AudioParams(**items.audio),
                    weights=shared,
                    hub=weights.hub,
                    frontend_weights=shared_encoder,
                    source_temperature=weights.temperature,
                    source_task=source.task if source else None,
                    source_rules=source.members[0].rules if source else None,
                    source_has_screen=bool(source and source.has_screen),
                    source_finds_breaths=bool(source and source.finds_breaths),
                    seed=seed,
                    fold=fold,
                    code=code_at_start("train"),
                    checkpoints=paths.checkout() / paths.CHECKPOINTS,
                    results=exchange,
                )
                for seed, fold in itertools.product(params.seeds, folds.numbers)
                if fold in folds.tested or seed == params.seeds[0]
            ]
            executor.run(run_job, {job.title: job.model_dump_json() for job in jobs})
        gather(jobs, folds, training, weights.heard)
    if source and weights.path:
        write_table(paths.BEFORE, answers_before(source, weights.path, jobs[0].custom_code, folds))


def _announced(
    params: Params, items: Items, weights: Weights, encoder: Weights, folds: Folds
) -> Training:
    """What the log, the report and the model say of this training."""
    tested = {value for fold in folds.numbers for value in folds.identities(fold, "test")}
    splits = folds.splits.merge(items.table[["item", "recording", "copy_group"]])
    copies = len(copied_test_recordings(splits))
    tolerated = FEW_COPIES * splits.loc[splits["role"] == "test", "recording"].nunique()
    leaks = {
        "random": params.split.protocol == "random",
        "select": params.train.select == "test",
        "weights": bool(weights.heard & tested),
        "copies": copies > (0 if items.is_private else tolerated),
    }
    labels = folds.rows(folds.numbers[0], "train").groupby("patient")["label"]
    print(f"{params.method}, {params.model.backbone}, on {items.description}")
    is_pretrained = FRONTENDS[params.frontend.name].published_weights
    origin = weights.origin + (f"; front end: {encoder.origin}" if is_pretrained else "")
    print(f"weights: {origin}")
    for name in filter(leaks.get, leaks):
        warn(f"LEAKY: {LEAKS[name].text}")
    return Training(
        data=items.description,
        corpora=list(items.corpora),
        synthetic=items.is_synthetic,
        task=items.task.name,
        method=params.method,
        protocol=params.split.in_words,
        select=params.train.select,
        leaks=list(filter(leaks.get, leaks)),
        test_copies=copies,
        weights=origin,
        weights_sha256=read_json(paths.WEIGHTS_LISTING).get("weights"),
        hub_family=weights.hub.family if weights.hub else None,
        one_label_per_patient=bool(labels.nunique().max() == 1),
    )
