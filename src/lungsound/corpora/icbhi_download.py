"""Downloads ICBHI, and verifies it by its checksums and its published counts."""

import shutil
from pathlib import Path

from lungsound.corpora import icbhi
from lungsound.corpora.archive import build_folder, unzip
from lungsound.corpora.fetch import fetch
from lungsound.corpora.icbhi_sources import ARCHIVE, SOURCES, SPLIT_FILE, address_of
from lungsound.errors import InputError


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
    corpus = icbhi.read_icbhi(folder, None)
    icbhi.require_official_split(corpus)
    if (len(corpus.audio), len(corpus.items)) != (icbhi.RECORDINGS, icbhi.CYCLES):
        raise InputError(
            f"it holds {len(corpus.audio)} recordings and {len(corpus.items)} cycles, "
            f"not the published {icbhi.RECORDINGS} and {icbhi.CYCLES}."
        )
