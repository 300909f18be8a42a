"""From `data.path` to a user's own study."""

from lungsound.core import paths
from lungsound.core.errors import InputError
from lungsound.core.task import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.source import Source
from lungsound.corpora.table.reader import read_study
from lungsound.corpora.table.sources import find_study


def open_table(source: Source, task: Task | None) -> Corpus:
    path, data = source.path, source.data
    if path is None or not path.exists():
        raise InputError(
            f"data.path: there is no table at {path}. Give your CSV, TSV or xlsx file, or a folder "
            "of recordings and their label files."
        )
    audio = paths.user_path(data.audio) if data.audio else None
    if audio and not audio.is_dir():
        raise InputError(f"data.audio: there is no folder {audio}. Give the audio's folder.")
    if path.suffix.lower() == ".zip":
        path = source.as_folder(path)
    detects = bool(task and task.detects)
    return read_study(find_study(path, audio, data, detects), data, detects, source.is_split)
