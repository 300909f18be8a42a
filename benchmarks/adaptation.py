"""Adapts a trained model to two of ICBHI's stethoscopes, with a few patients, in several ways.

Each draw takes patients of the training part, with at most five recordings each. `--part train`
scores the stethoscope's other training patients, and is for choosing settings. `--part test`
scores its test patients, and is for reporting them.
"""

import argparse
import contextlib
import itertools
import json
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from common import corpus_in, parser_for, positive, show
from few_patients import ARMS, TASK, TWO_CLASSES, Bench
from lungsound.core.audio_store import AudioStore
from lungsound.core.errors import InputError, reported_without_traceback
from lungsound.core.tables import write_table
from lungsound.corpora.cutting import store_items
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.evaluation.difference import differences
from lungsound.evaluation.plotting import Plot, colour, save_plot
from lungsound.experiments.overrides import parse_changes
from lungsound.models.description import read_description

BASELINES = ("none", "imagenet")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("model", type=Path, help="a trained model's folder")
    parser.add_argument("--part", choices=("train", "test"), default="train")
    parser.add_argument("--devices", nargs="+", default=["Meditron", "AKGC417L"])
    parser.add_argument("--patients", nargs="+", type=positive, default=[5, 10, 15])
    parser.add_argument("--draws", type=positive, default=3)
    parser.add_argument("--arms", nargs="+", choices=ARMS, default=list(ARMS))
    parser.add_argument("-S", action="append", default=[], metavar="KEY=VALUE", help="for all arms")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="for the tables and a chart")
    arguments = parser.parse_args()
    with reported_without_traceback():
        with contextlib.redirect_stdout(sys.stderr):
            for answers in itertools.accumulate(all_answers(arguments), lambda *a: pd.concat(a)):
                if arguments.out:  # after each arm, as a run takes hours
                    write_table(arguments.out / "predictions.csv", answers)
        table = scores_of(answers)
        if arguments.out:
            write_table(arguments.out / "scores.csv", table)
            plot, caption = Plot(curves(table), ""), caption_of(arguments)
            save_plot(plot, arguments.out / "curves.png", None, [], caption, caption)
        if arguments.json:
            show(
                {
                    "data": caption_of(arguments),
                    "scores": json.loads(table.to_json(orient="records")),
                },
                True,
            )
        else:
            print(caption_of(arguments), table.to_string(index=False), sep="\n")


def all_answers(arguments: argparse.Namespace) -> Iterator[pd.DataFrame]:
    corpus, about = read_icbhi(arguments.data.resolve(), TASK), read_description(arguments.model)
    items = corpus.items[corpus.items["device"].isin(arguments.devices)].reset_index(drop=True)
    with tempfile.TemporaryDirectory(prefix="lungsound-benchmark-") as name:
        items, _ = store_items(replace(corpus, items=items), about.audio, Path(name))
        if items["checksum"].isin(about.members[0].heard).any():
            raise InputError(f"{arguments.model} was trained on this audio. Give another model.")
        store, changes = AudioStore(Path(name)), parse_changes(arguments.S)
        bench = Bench(arguments.model.resolve(), items, store, changes)
        for seed, device, patients in itertools.product(
            range(arguments.draws), arguments.devices, arguments.patients
        ):
            training = bench.draw(device, patients, seed)
            scored = bench.part(device, arguments.part).assign(seed=seed, fold=0)
            scored = scored[~scored["patient"].isin(training["patient"])]
            if training["patient"].nunique() < patients or scored.empty:
                raise InputError(f"{device} has too few patients to train on {patients}.")
            for arm in ("none", *arguments.arms):
                print(f"{device}, {patients} patients, {len(training)} cycles, draw {seed}: {arm}")
                rows = bench.answers(arm, training, scored)
                yield rows.assign(device=device, patients=patients, arm=arm)


def scores_of(answers: pd.DataFrame) -> pd.DataFrame:
    """Means over the draws, which count as seeds in each gain's paired interval."""
    rows = []
    for (device, patients), group in answers.groupby(["device", "patients"], sort=False):
        arms = dict(list(group.groupby("arm", sort=False)))
        for arm, changes in arms.items():
            row = {"device": device, "patients": patients, "arm": arm}
            for base in (name for name in BASELINES if name in arms):
                found = differences(arms[base], changes, TWO_CLASSES)
                row |= {name: found[name].second for name in ("se", "sp", "as", "auroc")}
                gain = found["as"]
                row |= {
                    f"over_{base}": gain.points,
                    f"{base}_low": gain.low,
                    f"{base}_high": gain.high,
                }
            rows.append(row)
    return pd.DataFrame(rows).round(1)


def caption_of(arguments: argparse.Namespace) -> str:
    source = read_description(arguments.model).training.data
    scored = "test patients" if arguments.part == "test" else "other training patients"
    return (
        f"From a model of {source}. Normal against abnormal on the {scored} of "
        f"{corpus_in(arguments.data).description}, as the mean of {arguments.draws} draw(s)."
    )


def curves(table: pd.DataFrame) -> Figure:
    devices = list(table.groupby("device", sort=False))
    figure = Figure(figsize=(3 + 3.2 * len(devices), 6.4), layout="constrained")
    panels = figure.subplots(2, len(devices), squeeze=False, sharex=True, sharey="row")
    for column, (device, of_device) in enumerate(devices):
        for axes, score in zip(panels[:, column], ("as", "auroc"), strict=True):
            for index, (arm, curve) in enumerate(of_device.groupby("arm", sort=False)):
                style = "k--" if arm == "none" else "o-"
                ink = {} if arm == "none" else {"color": colour(index - 1)}
                axes.plot(curve["patients"], curve[score], style, label=arm, **ink)
            axes.axhline(50, color="grey", linestyle=":", label="chance")
            axes.set(
                title=device, ylabel=f"{score.upper()} (%)", xticks=of_device["patients"].unique()
            )
            axes.set(xlabel="training patients")
            axes.label_outer()
            axes.grid(alpha=0.25)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside right center")
    return figure


if __name__ == "__main__":
    main()
