"""Adapts a trained model to two of ICBHI's stethoscopes, with a few patients, in several ways.

Each draw takes patients of the training part, with at most five recordings each. `--part train`
scores the stethoscope's other training patients, and is for choosing settings. `--part test`
scores its test patients, and is for reporting them.
"""

import argparse
import contextlib
import itertools
import sys
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from common import parser_for, positive, show
from lungsound.core.errors import reported_without_traceback
from lungsound.core.store import AudioStore
from lungsound.core.tables import write_table
from lungsound.core.vocabulary import meet
from lungsound.corpora.cutting import store_items
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.corpora.icbhi.tasks import ICBHI_TASKS
from lungsound.experiments.arms import checked_params
from lungsound.experiments.overrides import overlaid, parse_override
from lungsound.models.answering import answered
from lungsound.models.description import read_description
from lungsound.models.member import Member
from lungsound.models.saved import load_members
from lungsound.models.weights import find_weights
from lungsound.params.adapting import inherited_values
from lungsound.recipes.book import default_values, load_recipe
from lungsound.tasks.renaming import in_classes
from lungsound.training.fold_data import FoldData
from lungsound.training.folds import clips_of
from lungsound.training.hardware import machine_for
from lungsound.training.job import Job
from lungsound.training.params import JobParams
from lungsound.training.preparation import prepare
from lungsound.training.trainer import Trainer

TASK = ICBHI_TASKS["cycles2"]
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
            key: load_recipe("best").values[key]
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
        rng, own = np.random.default_rng(seed), self.part(device, "train")
        names = own[["patient", "recording"]].drop_duplicates().sample(frac=1, random_state=rng)
        chosen = rng.permutation(sorted(set(own["patient"])))[:patients]
        names = names[names["patient"].isin(chosen)].groupby("patient").head(MOST_RECORDINGS)
        return own[own["recording"].isin(names["recording"])]

    def part(self, device: str, name: str) -> pd.DataFrame:
        """Two patients are on both sides of the official split, and are only tested here."""
        tested = self.items["patient"].isin(self.items.query("split == 'test'")["patient"])
        is_own = (self.items["device"] == device) & (self.items["split"] == name)
        return self.items[is_own & (tested == (name == "test"))]

    def answers(self, arm: str, training: pd.DataFrame, scored: pd.DataFrame) -> pd.DataFrame:
        member = self._source() if arm == "none" else self._adapted(arm, training, scored)
        meeting = meet(member.blueprint.task, TASK)
        rows = answered([member], scored, self.store)
        return in_classes(rows, meeting.task, meeting.of_data, meeting.of_model)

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


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("model", type=Path, help="a trained model's folder")
    parser.add_argument("--part", choices=("train", "test"), default="train")
    parser.add_argument("--devices", nargs="+", default=["Meditron", "AKGC417L"])
    parser.add_argument("--patients", nargs="+", type=positive, default=[5, 10, 15])
    parser.add_argument("--draws", type=positive, default=3)
    parser.add_argument("--arms", nargs="+", choices=ARMS, default=list(ARMS))
    parser.add_argument("-S", action="append", default=[], metavar="KEY=VALUE", help="for all arms")
    parser.add_argument(
        "--out", type=Path, metavar="FOLDER", help="for the predictions and a chart"
    )
    arguments = parser.parse_args()
    with reported_without_traceback():
        with contextlib.redirect_stdout(sys.stderr):
            answers = pd.concat(all_answers(arguments))
        if arguments.out:
            write_table(arguments.out / "predictions.csv", answers)
        show(figures_of(answers), arguments.json)


def all_answers(arguments: argparse.Namespace) -> Iterator[pd.DataFrame]:
    corpus = read_icbhi(arguments.data.resolve(), TASK)
    items = corpus.items[corpus.items["device"].isin(arguments.devices)].reset_index(drop=True)
    changes = {own.key: own.value for own in map(parse_override, arguments.S)}
    with tempfile.TemporaryDirectory(prefix="lungsound-benchmark-") as name:
        audio = read_description(arguments.model).audio
        items, _ = store_items(replace(corpus, items=items), audio, Path(name))
        bench = Bench(arguments.model.resolve(), items, AudioStore(Path(name)), changes)
        runs = (arguments.devices, arguments.patients, range(arguments.draws), arguments.arms)
        for device, patients, seed in itertools.product(*runs[:3]):
            training = bench.draw(device, patients, seed)
            scored = bench.part(device, arguments.part).assign(seed=seed, fold=0)
            scored = scored[~scored["patient"].isin(training["patient"])]
            for arm in ("none", *arguments.arms):
                print(f"{device}, {patients} patients, {len(training)} cycles, draw {seed}: {arm}")
                rows = bench.answers(arm, training, scored)
                yield rows.assign(device=device, patients=patients, arm=arm)


if __name__ == "__main__":
    main()
