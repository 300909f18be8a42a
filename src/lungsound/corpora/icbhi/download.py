"""Opens a user's copy of ICBHI, or downloads it and verifies its checksums and counts."""

import shutil
from pathlib import Path

from lungsound.core.errors import InputError
from lungsound.core.fetch import fetch
from lungsound.core.files import build_folder
from lungsound.core.vocabulary import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi.addresses import ARCHIVE, SOURCES, SPLIT_FILE, address_of
from lungsound.corpora.icbhi.reader import CYCLES, RECORDINGS, read_icbhi
from lungsound.corpora.source import Source, unzip


def open_icbhi(source: Source, task: Task) -> Corpus:
    if path := source.path:
        return read_icbhi(source.as_folder(path), task, beside=path.parent)
    return read_icbhi(download_icbhi(source.cache / "downloads" / "icbhi"), task)


def download_icbhi(folder: Path) -> Path:
    return build_folder(folder, lambda partial: _fill(partial, folder.with_suffix(".download")))


def _fill(folder: Path, downloads: Path) -> None:
    remedy = (
        f"Run the same command to try again. Or save {address_of(ARCHIVE)} and "
        f"{address_of(SPLIT_FILE)} with a browser into one folder, then add "
        f"-S data.path=FOLDER/{ARCHIVE}"
    )
    for name, sources in SOURCES.items():
        fetch(sources, downloads / name, remedy)
    try:
        unzip(downloads / ARCHIVE, folder)
        for name in SOURCES.keys() - {ARCHIVE}:
            if not any(folder.rglob(name)):
                shutil.copy(downloads / name, folder)
        _verify(folder)
    except InputError as fault:
        shutil.rmtree(downloads)
        raise InputError(f"the download was discarded: {fault}\n  {remedy}") from None
    shutil.rmtree(downloads)


def _verify(folder: Path) -> None:
    corpus = read_icbhi(folder)
    if corpus.split_fault:
        raise InputError(corpus.split_fault)
    if (len(corpus.audio), len(corpus.items)) != (RECORDINGS, CYCLES):
        raise InputError(
            f"it holds {len(corpus.audio)} recordings and {len(corpus.items)} cycles, "
            f"not the published {RECORDINGS} and {CYCLES}."
        )
