"""What each recipe's training costs for a segment, on real ICBHI cycles.

The method is vanilla and the weights are random, so that only the recipe hub downloads any. An
SVM's cost is that of its features alone.
"""

import itertools
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import torch

from common import parser_for, positive, scratch_project, show
from lungsound.core.errors import reported_without_traceback
from lungsound.core.params_file import read_params
from lungsound.params.whole import WholeParams
from lungsound.pipeline.train.preparation import prepare
from lungsound.recipes.book import load_recipe, recipe_names
from sample import Sample, draw_sample

UNTRAINED = {"model.weights": "none", "model.adapt": False, "frontend.weights": "none"}
PLAIN = {"method": "vanilla", "train.precision": "fp32"}  # which every machine has
WARM_UP_STEPS = 2


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--steps", type=positive, default=2, help="that are timed (default: 2)")
    parser.add_argument("--batch", type=positive, default=32, help="segments (default: 32)")
    arguments = parser.parse_args()
    figures: dict[str, Any] = {}
    with reported_without_traceback():
        for name in sorted(recipe_names(), key=lambda name: name != "default"):
            changes = load_recipe(name).values | PLAIN | ({} if name == "hub" else UNTRAINED)
            with scratch_project(arguments.data, changes | {"train.batch_size": arguments.batch}):
                sample = draw_sample(read_params(WholeParams), arguments.batch, Path.cwd())
                measured = figures[name] = measure(sample, arguments.steps)
                measured["vs_default"] = round(measured["ms"] / figures["default"]["ms"], 1)
                print(name, measured)
        show(figures, arguments.json)


def measure(sample: Sample, steps: int) -> dict[str, float]:
    is_gpu, (step, size) = sample.machine.device.type == "cuda", _step_and_size(sample)
    for count in (WARM_UP_STEPS, steps):
        started = time.perf_counter()
        for _ in range(count):
            step()
        if is_gpu:
            torch.cuda.synchronize()
    figures = {"ms": round(1000 * (time.perf_counter() - started) / steps / size, 3)}
    if is_gpu:
        figures["gpu_gb"] = round(torch.cuda.max_memory_allocated() / 1e9, 1)
        torch.cuda.reset_peak_memory_stats()
    return figures


def _step_and_size(sample: Sample) -> tuple[Callable[[], object], int]:
    job, data = sample.job, sample.data
    if job.blueprint.is_frozen:
        member, _ = prepare(job, data, sample.machine)
        segments = member.segments(data.train.clips, data.train.devices)
        return partial(member.features, segments), len(segments)
    trainer = sample.trainer()
    trainer.member.features(trainer.pool)  # wav2vec encodes each segment once in a run
    losses = itertools.chain.from_iterable(map(trainer.steps, itertools.repeat(1)))
    return partial(next, losses), job.params.train.batch_size


if __name__ == "__main__":
    main()
