"""Downloads ICBHI and verifies it by its CRCs and published counts; no checksum is published."""

import shutil
from pathlib import Path

from lungsound.corpora import icbhi
from lungsound.corpora.archive import build_folder, unzip
from lungsound.corpora.fetch import fetch
from lungsound.errors import InputError

_SIDE_FILES = (icbhi.SPLIT_FILE, icbhi.DIAGNOSIS_FILE, icbhi.DEMOGRAPHICS_FILE)


def download_icbhi(folder: Path) -> Path:
    return build_folder(folder, lambda partial: _fill(partial, folder.with_suffix(".download")))


def _fill(folder: Path, downloads: Path) -> None:
    remedy = (
        f"Download {icbhi.ARCHIVE} and {icbhi.SPLIT_FILE} from {icbhi.SITE}/ with a browser into "
        f"one folder, then add -S data.path=FOLDER/{icbhi.ARCHIVE}"
    )
    # Small files first, so that a missing one shows before the 2 GB.
    for name in (*_SIDE_FILES, icbhi.ARCHIVE):
        fetch(f"{icbhi.SITE}/{name}", downloads / name, remedy)
    try:
        unzip(downloads / icbhi.ARCHIVE, folder)
        for name in _SIDE_FILES:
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
