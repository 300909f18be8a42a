"""The costly augmentations, made once as copies of a clip, and the classes that get them."""

import hashlib
import random
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError
from lungsound.core.vocabulary import Task
from lungsound.pipeline.augment.params import CopyParams


def resolve_classes(
    choice: str | list[str], task: Task, training_labels: pd.Series, key: str
) -> list[str]:
    """`minority` is every class with under half as many training items as the largest."""
    if isinstance(choice, list):
        if unknown := [name for name in choice if name not in task.classes]:
            raise InputError(
                f"{key} names {', '.join(unknown)}, but the classes of {task.name} are "
                f"{', '.join(task.classes)}. It also takes minority, abnormal, all or none."
            )
        return choice
    counts = training_labels.value_counts()
    return {
        "none": [],
        "all": list(task.classes),
        "abnormal": list(task.abnormal),
        "minority": [name for name in task.classes if counts.get(name, 0) < counts.max() / 2],
    }[choice]


STRETCH_WINDOW_SECONDS = 0.032


def make_copies(
    clip: np.ndarray, item: str, rate: int, params: CopyParams, stretch: bool
) -> Iterator[tuple[str, np.ndarray]]:
    """Each copy with its kind, such as `stretch+noise`. They depend on the item and seed alone.

    The original, and its stretched copy if it has one, each draw the effects; where any is
    drawn, the result is one more copy.
    """
    sources: list[tuple[list[str], np.ndarray]] = [([], clip)]
    if stretch:
        factor = _generator(params.seed, item, "factor").uniform(*params.stretch.factor)
        sources.append((["stretch"], _stretched(clip, rate, factor)))
        yield "stretch", sources[-1][1]
    for kind, audio in sources:
        rng = _generator(params.seed, item, *kind)
        chances = {name: effect.probability for name, effect in params.effects.items()}
        drawn = [name for name, chance in chances.items() if chance and rng.random() < chance]
        if params.order == "random":
            rng.shuffle(drawn)
        if drawn:
            with _global_generators_seeded(int(rng.integers(2**32))), _short_clips_allowed():
                for name in drawn:
                    audio = getattr(_effects(), name)(audio, rate, params.effects[name])
            yield "+".join(kind + drawn), audio


def warm_up(rate: int, params: CopyParams, stretch: bool) -> None:
    """librosa compiles on its first use, which would throw a progress bar's estimate far out."""
    used = {name: effect for name, effect in params.effects.items() if effect.probability}
    if used or stretch:
        print("Loading librosa. The first time after an install, it compiles for a minute or two.")
        surely = {
            name: effect.model_copy(update={"probability": 1}) for name, effect in used.items()
        }
        clip = np.sin(np.arange(rate // 4, dtype=np.float32))
        list(make_copies(clip, "", rate, params.model_copy(update=surely), stretch))


@cache
def _effects() -> ModuleType:
    """nlpaug would import torch and librosa's plots, for parts that are not used here."""
    unused = [name for name in ("torch", "librosa.display") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(unused))  # type: ignore[arg-type]  # None hides a module
    try:
        from lungsound.pipeline.augment import copy_effects
    finally:
        for name in unused:
            del sys.modules[name]
    return copy_effects


def _stretched(clip: np.ndarray, rate: int, factor: float) -> np.ndarray:
    import librosa

    n_fft = 1 << round(np.log2(STRETCH_WINDOW_SECONDS * rate))
    with _short_clips_allowed():
        return librosa.effects.time_stretch(clip, rate=factor, n_fft=n_fft)


def _generator(seed: int, *names: str) -> np.random.Generator:
    digest = hashlib.sha256("\n".join(names).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:8])])


@contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """nlpaug draws from NumPy's and Python's global generators."""
    numpy_state, python_state = np.random.get_state(), random.getstate()
    np.random.seed(seed)
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)


@contextmanager
def _short_clips_allowed() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "n_fft=.* is too large")
        yield
