"""Finds the audio files that a cell of a user's table names."""

import os
import re
from collections import defaultdict
from functools import cache, cached_property
from pathlib import Path, PurePosixPath, PureWindowsPath

from lungsound.audio.decoding import read_header
from lungsound.audio.folders import is_audio, walk
from lungsound.core.errors import listed
from lungsound.core.names import folded, natural_order
from lungsound.tables.label_studio import file_of, is_upload


class AudioFolder:
    def __init__(self, root: Path, table_folder: Path) -> None:
        self.root, self._bases = root, (root, table_folder)
        self._found: dict[str, list[Path]] = {}
        self._uploads: dict[Path, str] = {}
        self.header_of = cache(read_header)
        self.name_of = cache(self._name_of)

    @cached_property
    def files(self) -> list[Path]:
        return [path for path in walk(self.root) if is_audio(path)]

    def _name_of(self, path: Path) -> str:
        """Its path from the root, which stays the same when the whole study moves."""
        try:
            return Path(os.path.relpath(path, self.root)).as_posix()
        except ValueError:  # on another drive
            return path.as_posix()

    def find(self, cell: str) -> list[Path]:
        """One file; or several, for a folder or a name with `*`."""
        if cell not in self._found:
            self._found[cell] = self._find(cell.strip('"').replace("\\", "/"))
        if not self._found[cell] and (name := file_of(cell)) != cell:
            self._found[cell] = self._find(name)
        if not self._found[cell] and is_upload(cell):
            self._found[cell] = self._uploaded(file_of(cell))
        if is_upload(cell) and len(self._found[cell]) == 1:
            file, name = self._found[cell][0], file_of(cell)
            if (other := self._uploads.setdefault(file, name)) != name:
                raise ValueError(
                    f"the uploads {other} and {name} could each be {self.name_of(file)}"
                )
        if not self._found[cell]:
            raise ValueError(f"there is no audio {cell[:200]!r} in {self.root}")
        return self._found[cell]

    def _uploaded(self, name: str) -> list[Path]:
        """Label Studio drops a name's signs, and adds seven letters where the name is taken."""
        for spelling in (name, re.sub(r"_[A-Za-z0-9]{7}(?=\.\w+$)", "", name)):
            if len(found := self._by_upload_name.get(spelling, [])) > 1:
                raise ValueError(f"the audio could be {listed(list(map(self.name_of, found)))}")
            if found:
                return found
        return []

    @cached_property
    def _by_upload_name(self) -> dict[str, list[Path]]:
        files = defaultdict(list)
        for file in self.files:
            files[re.sub(r"[^-\w.]", "", file.name.strip().replace(" ", "_"))].append(file)
        return files

    def _find(self, text: str) -> list[Path]:
        for base in self._bases:
            path = Path(os.path.normpath(base / text))
            if "*" not in text and os.path.isfile(path):  # noqa: PTH113 (never raises)
                return [path]
        wanted = PurePosixPath(folded(text)).parts
        if "*" in text:
            return sorted(self._by_shape("/".join(wanted)), key=lambda p: natural_order(str(p)))
        return self._by_ending(wanted, is_foreign=bool(PureWindowsPath(text).anchor))

    def _by_shape(self, wanted: str) -> list[Path]:
        """From the root, or else in the one folder where it fits."""
        shape = "[^/]*".join(map(re.escape, wanted.split("*"))) + r"(\.\w+)?"
        exact, anywhere = re.compile(shape), re.compile(f"/{shape}$")
        if found := [path for path, name in self._folded_names.items() if exact.fullmatch(name)]:
            return found
        root = folded(self.root.as_posix())
        found = [p for p, name in self._folded_names.items() if anywhere.search(f"{root}/{name}")]
        if len(folders := sorted({self.name_of(path.parent) for path in found})) > 1:
            raise ValueError(f"the audio could be in {listed(folders)}. Give its whole path")
        return found

    def _by_ending(self, wanted: tuple[str, ...], is_foreign: bool) -> list[Path]:
        """Whatever the case or extension. The cell may lack folders, or have another machine's."""
        places = self._places.get(wanted[-1], {}) if wanted else {}
        if is_foreign:
            fitting = [parts for parts in places if wanted[-len(parts) :] == parts]
            fitting = sorted(fitting, key=len)[-1:] or list(places)
        else:
            fitting = [parts for parts in places if parts[-len(wanted) :] == wanted]
            fitting = [wanted] if wanted in places else fitting
        found = [files for parts in fitting for files in places[parts].values()]
        if len(found) > 1:
            names = [self.name_of(place) for parts in fitting for place in places[parts]]
            raise ValueError(f"the audio could be {listed(names)}. Give its whole path")
        return found[0] if found else []

    @cached_property
    def _folded_names(self) -> dict[Path, str]:
        return {path: folded(self.name_of(path)) for path in self.files}

    @cached_property
    def _places(self) -> dict[str, dict[tuple[str, ...], dict[Path, list[Path]]]]:
        """By last name and by whole name: each file or folder so named, with its audio files."""
        places: dict[str, dict[tuple[str, ...], dict[Path, list[Path]]]] = defaultdict(dict)
        for path, name in self._folded_names.items():
            file = PurePosixPath(name)
            for known, place in (
                (file, path),
                (file.with_suffix(""), path),
                (file.parent, path.parent),
            ):
                if known.parts:
                    namesakes = places[known.name].setdefault(known.parts, {})
                    namesakes.setdefault(place, []).append(path)
        return places
