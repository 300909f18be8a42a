"""The training time of the recipe `compact`, against `best` and against its own bare steps.

The sides take turns, in fp32 and from random weights. Both recipes have as many steps in an epoch.
"""

import itertools
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from common import parser_for, positive, scratch_project, show
from lungsound.core.errors import reported_without_traceback
from lungsound.core.params_file import nested, read_params
from lungsound.params.whole import WholeParams
from lungsound.pipeline.train import hardware
from lungsound.pipeline.train.params import JobParams
from lungsound.pipeline.train.trainer import Trainer
from lungsound.recipes.book import load_recipe
from sample import Sample, draw_sample

CYCLES, WARM_UP_STEPS, STEPS_A_TURN = 1000, 10, 5


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--turns", type=positive, default=10, help="of each side (default: 10)")
    arguments = parser.parse_args()
    with reported_without_traceback():
        with scratch_project(arguments.data, load_recipe("compact").values):
            params = read_params(WholeParams)
            with hardware.threads_limited(params.compute.threads):
                figures = measure(draw_sample(params, CYCLES, Path.cwd()), arguments.turns)
        show(figures, arguments.json)


def measure(sample: Sample, turns: int) -> dict[str, float]:
    best = JobParams(**nested(load_recipe("best").values))
    of_best = replace(sample, job=sample.job.model_copy(update={"params": best}))
    sides = {
        "best": _steps(of_best.trainer()),
        "compact": _steps(sample.trainer()),
        "bare": _bare_steps(sample.trainer()),
    }
    seconds = dict.fromkeys(sides, 0.0)
    for steps in sides.values():
        list(itertools.islice(steps, WARM_UP_STEPS))
    for name in list(sides) * turns:
        started = time.perf_counter()
        list(itertools.islice(sides[name], STEPS_A_TURN))
        seconds[name] += time.perf_counter() - started
    epochs = sample.job.params.train.epochs / best.train.epochs
    return {
        "time_as_share_of_best": round(epochs * seconds["compact"] / seconds["best"], 3),
        "share_of_bare_speed": round(seconds["bare"] / seconds["compact"], 3),
        "step_ms": round(1000 * seconds["compact"] / turns / STEPS_A_TURN),
    }


def _steps(trainer: Trainer) -> Iterator[Any]:
    return itertools.chain.from_iterable(map(trainer.steps, itertools.repeat(1)))


def _bare_steps(trainer: Trainer) -> Iterator[Any]:
    """On inputs that were made beforehand, and so have the same mix of lengths."""
    rng = np.random.default_rng(0)
    inputs = [trainer.inputs(batch, rng) for batch in trainer.plan.batches(rng)]
    return itertools.starmap(trainer.step, itertools.cycle(inputs))


if __name__ == "__main__":
    main()
