"""The Python interface: `lungsound.load(folder).predict(audio)`."""

import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError, PredictionWarning, raise_if_any
from lungsound.prediction import ensemble as about
from lungsound.prediction.embedding import Embedder, Embeddings
from lungsound.prediction.ensemble import Ensemble, names_of
from lungsound.prediction.labeller import Labeller
from lungsound.prediction.overview import Grouping, Level, Overview
from lungsound.prediction.request import (
    ARRAY_NAME,
    Recording,
    Request,
    find_files,
    open_array,
    open_file,
)


def load(
    folder: str | os.PathLike[str], *, member: str | None = None, trust_code: bool = False
) -> "Model":
    """Open "pretrained", which comes with lungsound, a model's folder, or an exported file.

    `member`, such as "seed0-fold0", takes one seed's and fold's in place of the mean of all.
    A model with a custom backbone holds Python code, and opens only with `trust_code`.
    """
    return Model(Ensemble(Path(os.path.expanduser(folder)), member, trust_code))


class Model:
    """Made by `load`."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble, described = ensemble, ensemble.description
        self.classes: list[str] = list(described.task.outputs)
        self.members: list[str] = names_of(ensemble.entries)
        self.stethoscopes: list[str] = list(ensemble.devices)
        self.scores: dict[str, Any] = ensemble.scores.values | {"data": ensemble.scores.data}

    def __repr__(self) -> str:
        return "\n".join([*about.summary(self._ensemble), *about.caveats(self._ensemble)])

    def predict(
        self,
        audio: Any,
        rate: int | None = None,
        *,
        cycles: Any = None,
        channel: int | str | None = None,
        stethoscope: str | None = None,
        window: float | None = None,
        step: float | None = None,
        events: bool = False,
        threshold: float | None = None,
        summary: Level | None = None,
        pattern: str | None = None,
        patients: Any = None,
    ) -> pd.DataFrame:
        """A row per window, frame or cycle: `file, channel, start, end, predicted`, `p_<class>`.

        `audio` is a file, a folder, a list of those, or an array (samples,) or (samples, channels)
        with its `rate` in Hz. `cycles` is "auto", a path, a DataFrame, or pairs of start and end
        in seconds. `summary` gives a row for each of the "recordings" or "patients" instead, and
        `patients` is a table's path or a DataFrame. The other arguments are the flags of
        `lungsound predict`, and its warnings are PredictionWarning.

        A bad file among many is a warning and a row with a blank label, and is listed in the
        result's `attrs["faults"]`. If no file can be read, InputError is raised.
        """
        doubts, tables, is_any_read = about.caveats(self._ensemble), [], False
        paths, files, faults, opened = _found(audio, rate, doubts.append)
        request = Request(cycles, channel, stethoscope, window, step, threshold)
        grouping = Grouping(summary, pattern, patients).checked(events)
        labeller = Labeller(self._ensemble, request, files, doubts.append)
        overview = Overview(labeller.summariser, grouping.ids(files, paths, doubts.append))
        for file in files:
            with labeller.labelling(file, opened) as answered:
                overview.add(answered)
                tables += [] if summary else labeller.tables_of(answered, events)
                doubts += [message for result in answered.channels for message in result.messages]
                faults += [answered.fault] if answered.fault else []
                is_any_read |= not answered.fault
        if not is_any_read:
            raise_if_any(faults)
        for message in [*doubts, *(f"not labelled: {fault}" for fault in faults)]:
            warnings.warn(message, PredictionWarning, stacklevel=2)
        if summary:
            table = overview.table(summary)
        else:
            table = pd.concat([part for part in tables if len(part)] or tables, ignore_index=True)
        table.attrs["faults"] = faults
        return table

    def embed(
        self,
        audio: Any,
        rate: int | None = None,
        *,
        cycles: Any = None,
        channel: int | str | None = None,
        stethoscope: str | None = None,
    ) -> Embeddings:
        """The features that its head reads, for each channel of each recording, or each cycle.

        The arguments are those of `predict`. `audio` may also be a `lungsound.corpus`, whose items
        then give the rows, in their order. A file that cannot be read raises InputError.
        """
        embedder = Embedder(self._ensemble)
        if hasattr(audio, "_opened"):  # a corpus, whose module is slow to import
            if any(value is not None for value in (rate, cycles, channel, stethoscope)):
                raise InputError("a corpus has its own cycles, channels and stethoscopes.")
            found = embedder.of_items(audio._items, audio._opened.task.unit == "cycle")
        else:
            _, files, faults, opened = _found(audio, rate, embedder.warnings.append)
            found = embedder.of_files(files, Request(cycles, channel, stethoscope), opened, faults)
            raise_if_any(faults)
        for message in embedder.warnings:
            warnings.warn(message, PredictionWarning, stacklevel=2)
        return found


def _found(
    audio: Any, rate: int | None, warn: Callable[[str], None]
) -> tuple[list[Any], list[Path], list[str], Callable[[Path], Recording]]:
    """The paths as given, their files, the faults of those that have none, and an opener."""
    audio = list(audio) if isinstance(audio, Iterator) else audio  # such as Path.glob's
    if (paths := _as_paths(audio)) is None:
        return [], [Path(ARRAY_NAME)], [], lambda _: open_array(audio, rate)
    if rate is not None:
        raise InputError("rate is for an array; a file states its own.")
    return paths, *find_files(paths, warn), open_file


def _as_paths(audio: Any) -> list[Any] | None:
    """None for an array."""
    if isinstance(audio, str | os.PathLike):
        return [audio]
    if isinstance(audio, pd.DataFrame) or not np.iterable(audio):
        return None
    return list(audio) if isinstance(next(iter(audio), None), str | os.PathLike) else None
