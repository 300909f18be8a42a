"""Opens a user's copy of SPRSound, or fetches it with git, which verifies every file.

Only the folders of the years in use are transferred; an archive of the commit would hold all years.
"""

import shutil
import stat
from pathlib import Path

from lungsound.core.errors import InputError
from lungsound.core.files import build_folder
from lungsound.core.git import git
from lungsound.core.vocabulary import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.source import Source
from lungsound.corpora.sprsound.files import FOLDER, OFFICIAL_YEAR
from lungsound.corpora.sprsound.reader import description_of, read_sprsound

REPOSITORY = "https://github.com/SJTU-YONGFU-RESEARCH-GRP/SPRSound"
COMMIT = "174500e401f4ebf54061414c2fe082c7dccfb9d2"
LAST_YEAR_OF_RECORD_LABELS = 2023
_SETTINGS = ("core.autocrlf=false", "http.lowSpeedLimit=1000", "http.lowSpeedTime=120")


def open_sprsound(source: Source, task: Task) -> Corpus:
    year = source.data.year or OFFICIAL_YEAR
    if task.unit == "recording" and year > LAST_YEAR_OF_RECORD_LABELS:
        raise InputError(
            f"task {task.name} needs labels of recordings, but SPRSound's test set of {year} "
            "labels only events. Choose another task or data.year."
        )
    if source.path:
        return read_sprsound(source.as_folder(source.path), task, year)
    name = f"sprsound-{COMMIT[:7]}" + ("" if year == OFFICIAL_YEAR else f"-{year}")
    return read_sprsound(download_sprsound(source.cache / "downloads" / name, year), task, year)


def download_sprsound(folder: Path, year: int) -> Path:
    return build_folder(folder, lambda partial: _fill(partial, year))


def _fill(folder: Path, year: int) -> None:
    wanted = sorted({FOLDER, f"BioCAS{year}"})
    print(f"fetching {' and '.join(wanted)} (470 MB or more) from {REPOSITORY}", flush=True)
    try:
        _git(folder, "init", "--quiet")
        _git(folder, "remote", "add", "origin", REPOSITORY)
        _git(folder, "sparse-checkout", "set", *wanted)
        _git(folder, "fetch", "--depth=1", "--filter=blob:none", "origin", COMMIT)
        _git(folder, "checkout", "--quiet", COMMIT)
        if (found := read_sprsound(folder, year=year).description) != description_of(year):
            raise InputError(f"it holds {found}")
    except InputError as fault:
        raise InputError(
            f"could not download {REPOSITORY} at {COMMIT[:7]}: {str(fault).rstrip('.')}. "
            "Try again, or clone it yourself and add -S data.path=FOLDER"
        ) from None
    for path in (folder / ".git").rglob("*"):
        path.chmod(stat.S_IRWXU)  # Windows deletes no read-only file
    shutil.rmtree(folder / ".git")


def _git(folder: Path, *arguments: str) -> None:
    settings = [word for setting in _SETTINGS for word in ("-c", setting)]
    git(*settings, *arguments, folder=folder, check=True)
