"""Finds each recording's cycles among the times that a user gave."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.names import folded
from lungsound.corpora.folders import walk
from lungsound.corpora.sheets.cells import check_span
from lungsound.prediction.cycle_files import Cycle, read_cycle_file, read_cycle_frame
from lungsound.prediction.matching import Matching, Name, name_of
from lungsound.prediction.recordings import Recording

CYCLE_SUFFIXES = (".txt", ".json", ".csv", ".tsv", ".xlsx")


class CycleTimes:
    """`source` is a file, a folder with a file for each recording, a DataFrame, or pairs."""

    def __init__(self, source: Any, files: Sequence[Path], warn: Callable[[str], None]) -> None:
        self._warn, self._source = warn, "cycles"
        self._named: dict[Name, list[Cycle]] = defaultdict(list)
        self._files: dict[Name, list[Path]] = defaultdict(list)
        self._loose: set[Name] = set()  # those whose folders need not be the recording's
        self._load(source, files)
        self._matching = Matching([*self._named, *self._files], self._loose, files)
        if self._matching.by_name_alone:
            file, name = self._matching.by_name_alone[0]
            warn(
                f"{len(self._matching.by_name_alone)} recording(s) take the times of a namesake in "
                f"another folder, as {file} does those of {'/'.join(name)}."
            )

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
        if () in self._named:
            return self._named[()]
        name = self._matching.name_for(file, self._source)
        if len(found := self._files.get(name, [])) > 1:
            raise InputError(f"{file} could have the times of {listed(found)}. Keep one.")
        return (
            CycleTimes(found[0], [file], self._warn)._cycles(file) if found else self._named[name]
        )

    def _load(self, source: Any, files: Sequence[Path]) -> None:
        stems = {folded(file.stem) for file in files}
        if isinstance(source, pd.DataFrame):
            return self._add(read_cycle_frame(source, stems), files)
        if not isinstance(source, str | os.PathLike):
            return self._add(_from_pairs(source), files)
        self._source = str(path := Path(os.path.expanduser(source)))
        if path.is_file():
            cycles, warnings = read_cycle_file(path, stems)
            for warning in warnings:
                self._warn(warning)
            return self._add(cycles, files)
        if not path.is_dir():
            raise InputError(f"there is no file or folder of cycle times at {path}.")
        for file in (file for file in walk(path) if file.suffix.lower() in CYCLE_SUFFIXES):
            stem = file.relative_to(path).with_suffix("").as_posix().removesuffix(".labels")
            self._files[name_of(stem)].append(file)
        self._loose = set(self._files)

    def _add(self, cycles: list[Cycle], files: Sequence[Path]) -> None:
        for cycle in cycles:
            audio = cycle.audio or ""
            self._named[name := name_of(audio)].append(cycle)
            is_foreign = PureWindowsPath(audio).anchor and not os.path.exists(audio)  # noqa: PTH110
            if is_foreign:
                self._loose.add(name)
        if not self._named:
            self._named[()] = []
        if () in self._named and len(files) > 1:
            raise InputError(
                f"{self._source} names no recording, but there are {len(files)} to label. Give a "
                "table with a column file, or a folder with a file of times for each recording."
            )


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
