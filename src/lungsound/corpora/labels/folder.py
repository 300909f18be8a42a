"""Finds each recording's label file in a folder, by its name."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from lungsound.core.errors import InputError, listed
from lungsound.corpora.folders import walk
from lungsound.corpora.labels.matching import Matching, Name, name_of

# Where a recording has several, a file with one of the first endings outranks the others.
_PLAIN_SUFFIXES, _TIER_SUFFIXES = (".txt", ".json", ".csv", ".tsv", ".xlsx"), (".textgrid", ".eaf")
# What tools and people add to the recording's name, as in a_label and a.Table.1.selections.
_ADDED = re.compile(r"(\.table\.\d+)?[._ -](selection|label|annotation)s?$", re.IGNORECASE)


class LabelFolder:
    def __init__(self, folder: Path, audio: Sequence[Path], warn: Callable[[str], None]) -> None:
        self._folder, self._warn = folder, warn
        self._ranked: dict[Name, dict[Path, int]] = defaultdict(dict)
        suffixes = (*_PLAIN_SUFFIXES, *_TIER_SUFFIXES)
        self.files = [file for file in walk(folder) if file.suffix.lower() in suffixes]
        top = Path(os.path.commonpath([file.parent for file in self.files] or [folder]))
        # A lone subfolder, such as labels/ beside audio/, says nothing of whose they are.
        top = top if top.name.lower() in ("labels", "annotations") else folder
        for file in self.files:
            stem = file.relative_to(top).with_suffix("").as_posix().removesuffix(".labels")
            rank = int(file.suffix.lower() in _TIER_SUFFIXES)
            self._ranked[name_of(_ADDED.sub("", stem))][file] = 2 + rank
            self._ranked[name_of(stem)][file] = rank
        self._matching = Matching(list(self._ranked), set(self._ranked), audio, warn)

    def has_file_for(self, audio: Path) -> bool:
        return self._matching.has_name_for(audio)

    def file_for(self, audio: Path) -> Path:
        ranks = self._ranked[self._matching.name_for(audio, str(self._folder))]
        best = [file for file, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            raise InputError(f"{audio} could have the times of {listed(best)}. Keep one.")
        if others := [file.name for file in ranks if file not in best]:
            self._warn(f"{audio.name} takes its times from {best[0].name}, not {listed(others)}.")
        return best[0]
