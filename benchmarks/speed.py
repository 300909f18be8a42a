"""Times our training epoch against plain loops, on real ICBHI cycles.

Every side trains ResNet-18 on 8 s at 16 kHz with 50 mels, in batches of 32, with AdamW. The sides
take turns through one epoch, so that a machine's changing load falls on all alike.
"""

import copy
import itertools
import multiprocessing
import random
import statistics
import time
import timeit
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

import plain
from common import parser_for, positive, scratch_project, show
from lungsound.core.errors import InputError, reported_without_traceback
from lungsound.core.params_file import read_params
from lungsound.core.progress import progress_bar
from lungsound.params.whole import WholeParams
from lungsound.pipeline.train import hardware
from lungsound.pipeline.train.checkpoints import claim
from lungsound.pipeline.train.trainer import Trainer
from lungsound.recipes.book import load_recipe
from sample import Sample, draw_sample

Side = Callable[[int], float]  # trains that many steps, and gives their seconds

WARM_UP_STEPS = 3
STEPS_A_TURN_ON_GPU = 8  # enough for its queue to fill
EFFECTS = ("volume", "noise", "pitch", "speed", "vtlp")
# The baselines have none of the default's backgrounds, masks and inputs of any length.
SETTINGS = load_recipe("cotuning-small").values | {
    "audio.rate": 16_000,
    "segment.seconds": 8,
    "segment.long": "truncate",
    "frontend.n_fft": 512,
    "frontend.hop": 256,
    "frontend.mels": 50,
    "frontend.fmin": 0,
    "frontend.fmax": None,
    "train.precision": "auto",
    "augment.stretch.classes": "none",
}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--steps", type=positive, default=24, help="in the epoch (default: 24)")
    parser.add_argument("--weights", help="as model.weights (default: timm's ResNet-18)")
    parser.add_argument("--chance", type=float, default=0.5, help="of each effect (default: 0.5)")
    arguments = parser.parse_args()
    changes = SETTINGS | {f"augment.{name}.probability": arguments.chance for name in EFFECTS}
    changes |= {"model.weights": arguments.weights} if arguments.weights else {}
    started_in = Path.cwd()
    with reported_without_traceback():
        with scratch_project(arguments.data, changes):
            figures = measure(read_params(WholeParams), arguments.steps, started_in)
        show(figures, arguments.json)


def measure(params: WholeParams, steps: int, started_in: Path) -> dict[str, Any]:
    if params.model.weights == "none":
        raise InputError("--weights is none, but co-tuning needs a pretrained source head.")
    with (
        hardware.threads_limited(params.compute.threads),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
    ):
        sample = draw_sample(params, steps * params.train.batch_size, started_in)
        device, bf16 = sample.machine.device, sample.machine.bf16
        sides = _plain_sides(process, sample, params) | _our_sides(sample)
        seconds = _in_turns(sides, steps, device)
        machine = sample.machine.description()["hardware"]
    ratios = {
        "vs_per_item": seconds["per_item"] / seconds["vanilla"],
        "vs_precomputed": seconds["precomputed"] / seconds["vanilla"],
        "share_of_limit": seconds["limit"] / seconds["vanilla"],
        "stochnorm_cost": seconds["stochnorm"] / seconds["vanilla"],
        "cotuning_cost": seconds["cotuning"] / seconds["vanilla"],
    }
    return {key: round(ratio, 3) for key, ratio in ratios.items()} | {
        "bf16": bf16,
        "data": sample.description,
        "chance": params.augment.pitch.probability,
        "cycles": len(sample.data.train),
        "epoch_seconds": {side: round(value, 2) for side, value in seconds.items()},
        "copying_seconds_once": round(sample.copying_seconds, 2),
        "checkpoint_seconds": round(_checkpoint_seconds(sample), 2),
        "hardware": machine,
    }


def _plain_sides(process: Executor, sample: Sample, params: WholeParams) -> dict[str, Side]:
    part, weights = sample.data.train, sample.job.weights
    assert weights
    inputs = (
        list(map(np.asarray, part.clips)),
        part.labels,
        weights,
        params,
        sample.machine.device,
    )
    process.submit(plain.set_up, *inputs, torch.get_num_threads()).result()

    def take_turn(name: str, count: int) -> float:
        return process.submit(plain.take_turn, name, count).result()

    return {name: partial(take_turn, name) for name in ("per_item", "precomputed")}


def _our_sides(sample: Sample) -> dict[str, Side]:
    loops = {"limit": _bare_steps(sample.trainer())}
    for method in ("vanilla", "stochnorm", "cotuning"):
        trainer = sample.trainer(method)
        loops[method] = itertools.chain.from_iterable(map(trainer.steps, itertools.count(1)))

    def take_turn(name: str, count: int) -> float:
        started = time.perf_counter()
        list(itertools.islice(loops[name], count))
        if sample.machine.device.type != "cpu":
            torch.accelerator.synchronize()
        return time.perf_counter() - started

    return {name: partial(take_turn, name) for name in loops}


def _bare_steps(trainer: Trainer) -> Iterator[Any]:
    member, rows = trainer.member.train(), np.arange(trainer.plan.batch_size)
    spectrograms = member.frontend(*member.batch(trainer.pool, rows))
    labels = torch.from_numpy(trainer.labels[rows]).to(spectrograms.device)
    for group in trainer.optimizer.param_groups:
        group["lr"] = 1e-8  # or it learns the batch, and its gradients turn denormal
    while True:
        yield trainer.step(spectrograms, labels)


def _checkpoint_seconds(sample: Sample) -> float:
    """Once an epoch, whatever its length, so this short epoch leaves it out."""
    trainer = sample.trainer()
    next(trainer.steps(1))
    state = {"trainer": trainer.state(), "kept": copy.deepcopy(trainer.member.state_dict())}
    with claim(Path("checkpoints"), "timed", cap=10**10, title="benchmark") as checkpoint:
        return statistics.median(timeit.repeat(lambda: checkpoint.save(state), number=1, repeat=5))


def _in_turns(sides: dict[str, Side], steps: int, device: torch.device) -> dict[str, float]:
    for take_turn in list(sides.values()) * WARM_UP_STEPS:
        take_turn(1)
    seconds, shuffler = dict.fromkeys(sides, 0.0), random.Random(0)
    turn = 1 if device.type == "cpu" else STEPS_A_TURN_ON_GPU
    with progress_bar("timing", steps, unit="step") as bar:
        for done in range(0, steps, turn):
            for side in shuffler.sample(list(sides), len(sides)):
                seconds[side] += sides[side](min(turn, steps - done))
            bar.update(turn)
    return seconds


if __name__ == "__main__":
    main()
