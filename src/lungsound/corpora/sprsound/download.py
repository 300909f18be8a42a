"""Opens a user's copy of SPRSound, or fetches it with git, which verifies every file.

Only that year's folder is transferred; an archive of the commit would hold all years.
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
from lungsound.corpora.sprsound.files import FOLDER
from lungsound.corpora.sprsound.reader import DESCRIPTION, read_sprsound

REPOSITORY = "https://github.com/SJTU-YONGFU-RESEARCH-GRP/SPRSound"
COMMIT = "174500e401f4ebf54061414c2fe082c7dccfb9d2"
_SETTINGS = ("core.autocrlf=false", "http.lowSpeedLimit=1000", "http.lowSpeedTime=120")


def open_sprsound(source: Source, task: Task) -> Corpus:
    if source.path:
        return read_sprsound(source.as_folder(source.path), task)
    download = source.cache / "downloads" / f"sprsound-{COMMIT[:7]}"
    return read_sprsound(download_sprsound(download), task)


def download_sprsound(folder: Path) -> Path:
    return build_folder(folder, _fill)


def _fill(folder: Path) -> None:
    print(f"fetching {FOLDER} (about 470 MB) from {REPOSITORY}", flush=True)
    try:
        _git(folder, "init", "--quiet")
        _git(folder, "remote", "add", "origin", REPOSITORY)
        _git(folder, "sparse-checkout", "set", FOLDER)
        _git(folder, "fetch", "--depth=1", "--filter=blob:none", "origin", COMMIT)
        _git(folder, "checkout", "--quiet", COMMIT)
        if (found := read_sprsound(folder).description) != DESCRIPTION:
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
