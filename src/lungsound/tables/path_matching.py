"""Which of the names in a table or folder of label files is a recording's."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath

from lungsound.audio.folders import AUDIO_SUFFIXES
from lungsound.core.errors import InputError, listed
from lungsound.core.names import folded, shared_parts

Name = tuple[str, ...]  # a path's folded parts, less its ending


def name_of(path: str) -> Name:
    plain = PurePosixPath(folded(path.replace("\\", "/")))
    plain = plain.with_suffix("") if plain.suffix in AUDIO_SUFFIXES else plain
    return tuple(part for part in plain.parts if part not in ("/", ".."))


def is_foreign(path: str) -> bool:
    """Of a path from another machine, whose folders need not be the recording's."""
    return bool(PureWindowsPath(path).anchor) and not os.path.exists(path)  # noqa: PTH110


class Matching:
    """A name fits the file whose path it ends. One that is `loose`, and ends none, may fit a file
    by its last parts alone. `what` a name stands for is said in messages.
    """

    def __init__(
        self,
        names: Sequence[Name],
        loose: Collection[Name],
        files: Sequence[Path],
        warn: Callable[[str], None],
        what: str = "times",
    ) -> None:
        self._what = what
        by_stem: dict[str, list[Name]] = defaultdict(list)
        for name in filter(None, names):
            by_stem[name[-1]].append(name)
        agreeing = {}
        for file in files:
            parts_of_file = name_of(os.path.abspath(file))  # noqa: PTH100 (resolves .., but no links)
            if parts_of_file[-1] not in by_stem:  # its ending may be none that we list
                parts_of_file = (*parts_of_file[:-1], folded(file.stem))
            agreeing[file] = {
                n: shared_parts([n[::-1], parts_of_file[::-1]]) for n in by_stem[parts_of_file[-1]]
            }
        whole = {n for parts in agreeing.values() for n, count in parts.items() if count == len(n)}
        self._fitting: dict[Path, list[Name]] = {}
        self._folders: dict[Name, set[Path]] = defaultdict(set)
        by_name_alone: list[tuple[Path, Name]] = []
        for file, parts in agreeing.items():
            fits = {n: count for n, count in parts.items() if count == len(n)}
            fits = fits or {n: count for n, count in parts.items() if n in loose and n not in whole}
            self._fitting[file] = [n for n, count in fits.items() if count == max(fits.values())]
            for name in self._fitting[file]:
                self._folders[name].add(file.absolute().parent)
                by_name_alone += [(file, name)] if fits[name] == 1 < len(name) else []
        if by_name_alone:
            file, name = by_name_alone[0]
            warn(
                f"{len(by_name_alone)} recording(s) take the {what} of a namesake in another "
                f"folder, as {Path(*file.parts[-2:])} does from {'/'.join(name)}."
            )

    def has_name_for(self, file: Path) -> bool:
        return bool(self._fitting[file])

    def name_for(self, file: Path, source: str) -> Name:
        if not (names := self._fitting[file]):
            raise InputError(f"{file} has no cycle times in {source}.")
        spelt = ["/".join(name) for name in names]
        if len(names) > 1:
            raise InputError(f"{file} could have the {self._what} of {listed(spelt)}. Keep one.")
        if len(folders := sorted(self._folders[names[0]])) > 1:
            raise InputError(
                f"{file}: {source} has {self._what} for {spelt[0]}, and {listed(folders)} each "
                f"hold a recording of that name. Give the {self._what} under the recording's "
                "own folder."
            )
        return names[0]
