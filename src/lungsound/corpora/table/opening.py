"""Finds a user's table: the file that `data.path` names, or the only one in that folder or zip."""

from pathlib import Path

from lungsound.core import paths
from lungsound.core.errors import InputError, listed
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.folders import walk
from lungsound.corpora.source import Source
from lungsound.corpora.table.reader import read_study

_SUFFIXES = (".csv", ".tsv", ".xlsx")


def open_table(source: Source) -> Corpus:
    path, data = source.path, source.data
    if path is None or not path.exists():
        raise InputError(
            f"data.path: there is no table at {path}. Give your CSV, TSV or xlsx file."
        )
    if path.is_dir() or path.suffix.lower() == ".zip":
        path = _table_in(source.as_folder(path))
    return read_study(path, paths.user_path(data.audio) if data.audio else None, data)


def _table_in(folder: Path) -> Path:
    tables = [path for path in walk(folder) if path.suffix.lower() in _SUFFIXES]
    if len(tables) != 1:
        found = f"several tables ({listed([p.name for p in tables])})" if tables else "no table"
        raise InputError(f"data.path: {folder} holds {found}. Give your CSV, TSV or xlsx file.")
    return tables[0]
