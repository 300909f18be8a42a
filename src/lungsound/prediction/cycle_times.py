"""Finds each recording's cycles among the times that a user gave."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError, raise_if_any
from lungsound.core.names import folded
from lungsound.corpora.labels.folder import LabelFolder
from lungsound.corpora.labels.matching import Matching, Name, is_foreign, name_of
from lungsound.corpora.sheets.cells import check_span
from lungsound.prediction.cycle_files import Cycle, read_cycle_file, read_cycle_frame
from lungsound.prediction.recordings import Recording


class CycleTimes:
    """`source` is a file, a folder with a file for each recording, a DataFrame, or pairs."""

    def __init__(self, source: Any, files: Sequence[Path], warn: Callable[[str], None]) -> None:
        self._warn, self._source = warn, "cycles"
        self._named: dict[Name, list[Cycle]] = defaultdict(list)
        self._folder: LabelFolder | None = None
        if isinstance(source, str | os.PathLike):
            self._source = str(source := Path(os.path.expanduser(source)))
        if isinstance(source, Path) and source.is_dir():
            self._folder = LabelFolder(source, files, warn)
        else:
            self._matching = self._matched(self._read(source, files), files)

    def of(self, recording: Recording) -> list[Cycle]:
        cycles, faults = self._cycles(recording.path), []
        for cycle in cycles:
            try:
                check_span(cycle.start, cycle.end, recording.header.seconds)
                if (cycle.channel or 1) > recording.header.channels > 1:
                    raise ValueError(f"there is no channel {cycle.channel}")
            except ValueError as fault:
                faults.append(f"{recording.path} does not fit {cycle.place}: {fault}.")
        raise_if_any(faults[:1], f"Nor does it fit {len(faults) - 1} more." if faults[1:] else "")
        return cycles

    def _cycles(self, file: Path) -> list[Cycle]:
        if self._folder:
            return CycleTimes(self._folder.file_for(file), [file], self._warn)._cycles(file)
        return self._named[() if () in self._named else self._matching.name_for(file, self._source)]

    def _read(self, source: Any, files: Sequence[Path]) -> list[Cycle]:
        stems = {folded(file.stem) for file in files}
        if isinstance(source, pd.DataFrame):
            cycles, warnings = read_cycle_frame(source, stems)
        elif not isinstance(source, Path):
            cycles, warnings = _from_pairs(source), []
        elif source.is_file():
            cycles, warnings = read_cycle_file(source, stems)
        else:
            raise InputError(f"there is no file or folder of cycle times at {source}.")
        for warning in warnings:
            self._warn(warning)
        return cycles

    def _matched(self, cycles: list[Cycle], files: Sequence[Path]) -> Matching:
        foreign = set()
        for cycle in cycles:
            audio = cycle.audio or ""
            self._named[name := name_of(audio)].append(cycle)
            if is_foreign(audio):
                foreign.add(name)
        if not self._named:
            self._named[()] = []
        if () in self._named and len(files) > 1:
            raise InputError(
                f"{self._source} names no recording, but there are {len(files)} to label. Give a "
                "table with a column file, or a folder with a file of times for each recording."
            )
        return Matching(list(self._named), foreign, files, self._warn)


def _from_pairs(source: Any) -> list[Cycle]:
    try:
        pairs = np.asarray(source, dtype=float)
        if pairs.ndim != 2 or not np.isfinite(pairs).all():
            raise ValueError
        return [Cycle(f"cycle {n}", start, end) for n, (start, end) in enumerate(pairs.tolist(), 1)]
    except (TypeError, ValueError):
        raise InputError(
            "cycles must be a path, a DataFrame, or pairs of start and end in seconds."
        ) from None
