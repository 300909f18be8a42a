"""How often the 95% intervals hold the true value, on simulated patients."""

import argparse
import itertools
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import special

from common import positive, show
from lungsound.core.vocabulary import Task
from lungsound.evaluation.difference import differences
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.probability_scores import soft_scores
from lungsound.evaluation.summary import with_soft_scores
from lungsound.tasks.scores import task_scores, total_counts

TASK = Task("", ("normal", "abnormal"), "normal")
PARAMS = EvaluateParams(resamples=2000, seed=0)
SCORES = ("se", "as", "auroc", "average_precision", "log_loss")
KINDS = ("one item each", "12 items each", "uneven, mixed labels")
SKILLS = (0.35, 1.3)  # an AS of about 64 and 90
POPULATION = 40_000


def simulated(kind: str, patients: int, skill: float, seed: int) -> list[pd.DataFrame]:
    """Two models' predictions. Half of each one's error is the patient's, and they share some."""
    rng = np.random.default_rng(seed)
    sizes = np.full(patients, 1 if kind == KINDS[0] else 12)
    shares = np.arange(patients) % 2.0
    if kind == KINDS[2]:  # as in ICBHI
        sizes = np.ceil(rng.lognormal(3, 1, patients)).astype(int)
        shares = rng.beta(0.6, 0.6, patients)
    owner = np.repeat(np.arange(patients), sizes)
    is_abnormal = rng.random(len(owner)) < shares[owner]

    def error() -> np.ndarray:
        return (rng.normal(size=patients)[owner] + rng.normal(size=len(owner))) / np.sqrt(2)

    shared, names, tables = error(), np.array(TASK.classes), []
    for level in (skill, skill + 0.15):
        p = special.expit(
            2 * level * (level * (2 * is_abnormal - 1) + 0.8 * shared + 0.6 * error())
        )
        answers = {"predicted": names[(p > 0.5) * 1], "p_normal": 1 - p, "p_abnormal": p}
        tables.append(
            pd.DataFrame({"seed": 0, "patient": owner, "label": names[is_abnormal * 1], **answers})
        )
    return tables


def coverage(kind: str, patients: int, skill: float, trials: int) -> dict[str, float]:
    """In percent of the trials that give an interval."""
    first, second = (
        task_scores(total_counts(sample, TASK), TASK) | soft_scores(sample, TASK)
        for sample in simulated(kind, POPULATION, skill, seed=2**31)
    )
    held = defaultdict(list)
    for trial in range(trials):
        a, b = simulated(kind, patients, skill, trial)
        ends = with_soft_scores(a, TASK, PARAMS)["interval_95"]
        for name in (name for name in SCORES if None not in ends[name]):
            held[name].append(ends[name][0] <= first[name] <= ends[name][1])
        if not np.isnan((change := differences(a, b, TASK)["as"]).low):
            held["as_difference"].append(change.low <= second["as"] - first["as"] <= change.high)
    shares = {name: round(100 * float(np.mean(hits)), 1) for name, hits in held.items()}
    return shares | {"differences_given": round(100 * len(held["as_difference"]) / trials, 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=positive, default=200, help="studies of each kind")
    parser.add_argument("--patients", type=positive, nargs="+", default=[4, 12, 50])
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    asked = parser.parse_args()
    show(
        {
            f"{kind}, {patients} patients, skill {skill}": coverage(
                kind, patients, skill, asked.trials
            )
            for kind, patients, skill in itertools.product(KINDS, asked.patients, SKILLS)
        },
        asked.json,
    )


if __name__ == "__main__":
    main()
