"""Adapts a model to a few patients of one stethoscope, with the pipeline's own parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.audio_store import AudioStore
from lungsound.core.vocabulary import map_classes
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.experiments.arms import checked_params
from lungsound.experiments.overrides import overlaid
from lungsound.inference.items import decoder_of, predict_items
from lungsound.models.description import read_description
from lungsound.models.weights import find_weights
from lungsound.nn.backend import TorchBackend, load_members
from lungsound.nn.member import Member
from lungsound.params.adapting import inherited_values
from lungsound.pipeline.train.folds import FoldData, clips_of
from lungsound.pipeline.train.hardware import machine_for
from lungsound.pipeline.train.job import Job
from lungsound.pipeline.train.params import JobParams
from lungsound.pipeline.train.preparation import prepare
from lungsound.pipeline.train.trainer import Trainer
from lungsound.recipes.book import default_values, load_recipe
from lungsound.tasks.predictions import in_classes

TASK, TWO_CLASSES = ICBHI_TASKS["cycles4"], ICBHI_TASKS["cycles2"]
MOST_RECORDINGS = 5
# Each arm's changes to the recipe `adapt`.
ARMS: dict[str, dict[str, Any]] = {
    "threshold": {},  # and no epoch is run
    "head": {"model.freeze": 1, "method": "vanilla"},
    **{m: {"method": m} for m in ("vanilla", "cotuning", "stochnorm", "cotuning_stochnorm")},
    "imagenet": {
        "method": "vanilla",
        "model.adapt": False,
        **{
            key: load_recipe("best-1").values[key]
            for key in ("model.weights", "model.freeze", "train.lr")
        },
    },
}


@dataclass(frozen=True)
class Bench:
    model: Path
    items: pd.DataFrame
    store: AudioStore
    changes: Mapping[str, Any]

    def draw(self, device: str, patients: int, seed: int) -> pd.DataFrame:
        """A larger draw of one seed holds the smaller ones."""
        rng, training = np.random.default_rng(seed), self.part(device, "train")
        names = (
            training[["patient", "recording"]].drop_duplicates().sample(frac=1, random_state=rng)
        )
        chosen = rng.permutation(sorted(set(training["patient"])))[:patients]
        names = names[names["patient"].isin(chosen)].groupby("patient").head(MOST_RECORDINGS)
        return training[training["recording"].isin(names["recording"])]

    def part(self, device: str, name: str) -> pd.DataFrame:
        """Two patients are on both sides of the official split, and are only tested here."""
        tested = self.items["patient"].isin(self.items.query("split == 'test'")["patient"])
        is_own = (self.items["device"] == device) & (self.items["split"] == name)
        return self.items[is_own & (tested == (name == "test"))]

    def answers(self, arm: str, training: pd.DataFrame, scored: pd.DataFrame) -> pd.DataFrame:
        member = self._source() if arm == "none" else self._adapted(arm, training, scored)
        labels, answers = (
            map_classes(task, TWO_CLASSES).of_model for task in (TASK, member.blueprint.task)
        )
        rows = predict_items(decoder_of(TorchBackend([member])), scored, self.store, TASK)
        return in_classes(rows, TWO_CLASSES, labels, answers)

    def _source(self) -> Member:
        about = read_description(self.model)
        return load_members(self.model, about, about.members[:1])[0]

    def _adapted(self, arm: str, training: pd.DataFrame, scored: pd.DataFrame) -> Member:
        job = self._job(arm, int(scored["seed"].iloc[0]))
        train, nothing = (
            clips_of(rows, self.store, TASK, pd.Series(dtype=int))
            for rows in (training, training[:0])
        )
        gains = {train.devices[0]: [1.0] * (job.params.frontend.n_fft // 2 + 1)}
        data = FoldData(train, nothing, nothing, nothing, gains)
        trainer = Trainer(job, data, *prepare(job, data, machine_for(job)))
        for epoch in range(job.params.train.epochs * (arm != "threshold")):
            list(trainer.steps(epoch + 1))
        trainer.member.bf16 = False
        return trainer.member

    def _job(self, arm: str, seed: int) -> Job:
        about = read_description(self.model)
        values = default_values() | load_recipe("adapt").values | {"model.weights": str(self.model)}
        values |= inherited_values(about, checked_params(values))
        params = checked_params(overlaid(values | ARMS[arm], self.changes))
        return Job(
            params=JobParams(**params.model_dump(mode="json")),
            compute=params.compute,
            task=TASK,
            audio=params.audio,
            weights=find_weights(params.model, Path.cwd()).path,
            source_task=about.task if params.model.adapt else None,
            seed=seed,
        )
