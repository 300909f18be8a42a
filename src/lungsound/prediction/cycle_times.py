"""Finds each recording's cycles among the times that a user gave."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from lungsound.corpora.cells import check_span, folded
from lungsound.corpora.folders import AUDIO_SUFFIXES, walk
from lungsound.errors import InputError, listed, raise_if_any
from lungsound.prediction.cycle_files import Cycle, read_cycle_file
from lungsound.prediction.recordings import Recording, shared_parts

CYCLE_SUFFIXES = (".txt", ".json", ".csv", ".tsv", ".xlsx")

Name = tuple[str, ...]  # a path's folded parts, less its ending


class CycleTimes:
    """`source` is a file, a folder with a file for each recording, or pairs of start and end."""

    def __init__(self, source: Any, files: Sequence[Path], warn: Callable[[str], None]) -> None:
        self._warn, self._source = warn, "cycles"
        self._named: dict[Name, list[Cycle]] = defaultdict(list)
        self._files: dict[Name, list[Path]] = defaultdict(list)
        self._foreign: set[Name] = set()  # absolute paths, perhaps of another machine
        if not isinstance(source, str | os.PathLike):
            self._add(_from_pairs(source), files)
        elif (path := Path(os.path.expanduser(source))).is_dir():
            for file in (file for file in walk(path) if file.suffix.lower() in CYCLE_SUFFIXES):
                stem = file.relative_to(path).with_suffix("").as_posix().removesuffix(".labels")
                self._files[_name(stem)].append(file)
            self._foreign, self._source = set(self._files), str(path)
        elif path.is_file():
            self._source = str(path)
            self._add(self._read(path), files)
        else:
            raise InputError(f"there is no file or folder of cycle times at {path}.")
        self._by_stem: dict[str, list[Name]] = defaultdict(list)
        for name in filter(None, [*self._named, *self._files]):
            self._by_stem[name[-1]].append(name)
        self._folders: dict[Name, set[Path]] = defaultdict(set)
        for file in files:
            for name in self._fitting(file):
                self._folders[name].add(file.absolute().parent)

    def of(self, recording: Recording) -> list[Cycle]:
        cycles, faults = self._cycles(recording.path), []
        for cycle in cycles:
            try:
                check_span(cycle.start, cycle.end, recording.header.seconds)
                if (cycle.channel or 1) > recording.header.channels > 1:
                    raise ValueError(f"there is no channel {cycle.channel}")
            except ValueError as fault:
                faults.append(f"{recording.path} does not fit {cycle.place}: {fault}.")
        raise_if_any(faults[:1], f"So do {len(faults) - 1} more." if len(faults) > 1 else "")
        return cycles

    def _cycles(self, file: Path) -> list[Cycle]:
        if () in self._named:
            return self._named[()]
        if not (names := self._fitting(file)):
            raise InputError(f"{file} has no cycle times in {self._source}.")
        name, found = names[0], [path for name in names for path in self._files.get(name, [])]
        if len(names) > 1 or len(found) > 1:
            options = list(map(str, found)) or ["/".join(name) for name in names]
            raise InputError(f"{file} could have the times of {listed(options)}. Keep one.")
        if len(folders := sorted(self._folders[name])) > 1:
            raise InputError(
                f"{file}: {self._source} has times for {'/'.join(name)}, and {listed(folders)} "
                "each hold a recording of that name. Name the folder too."
            )
        return self._read(found[0]) if found else self._named[name]

    def _fitting(self, file: Path) -> list[Name]:
        """The names that agree with the longest ending of the file's path."""
        own = _name(os.path.abspath(file))  # noqa: PTH100 (resolves .., but no links)
        agreeing = {
            name: shared_parts([name[::-1], own[::-1]]) for name in self._by_stem.get(own[-1], [])
        }
        agreeing = {n: k for n, k in agreeing.items() if k == len(n) or n in self._foreign}
        whole = {name: k for name, k in agreeing.items() if k == len(name)} or agreeing
        return [name for name, k in whole.items() if k == max(whole.values())]

    def _add(self, cycles: list[Cycle], files: Sequence[Path]) -> None:
        for cycle in cycles:
            self._named[name := _name(cycle.audio or "")].append(cycle)
            if PureWindowsPath(cycle.audio or "").anchor:
                self._foreign.add(name)
        if not self._named:
            self._named[()] = []
        if () in self._named and len(files) > 1:
            raise InputError(
                f"{self._source} names no recording, but there are {len(files)} to label. Give a "
                "table with a column file, or a folder with a file of times for each recording."
            )

    def _read(self, path: Path) -> list[Cycle]:
        cycles, warnings = read_cycle_file(path)
        for warning in warnings:
            self._warn(warning)
        return cycles


def _name(path: str) -> Name:
    plain = PurePosixPath(folded(path.replace("\\", "/")))
    plain = plain.with_suffix("") if plain.suffix in AUDIO_SUFFIXES else plain
    return tuple(part for part in plain.parts if part not in ("/", ".."))


def _from_pairs(source: Any) -> list[Cycle]:
    try:
        rows = source[["start", "end"]] if isinstance(source, pd.DataFrame) else source
        pairs = np.asarray(rows, dtype=float)
        if pairs.ndim != 2 or not np.isfinite(pairs).all():
            raise ValueError
        return [Cycle(f"cycle {n}", start, end) for n, (start, end) in enumerate(pairs.tolist(), 1)]
    except (KeyError, TypeError, ValueError):
        raise InputError("cycles must be a path, or pairs of start and end in seconds.") from None
