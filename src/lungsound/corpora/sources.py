"""From the params of `data` to a corpus: generated, downloaded, unzipped or at hand."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from lungsound.corpora import demo, demo_sounds, icbhi, sprsound, table
from lungsound.corpora.archive import build_folder, unzip
from lungsound.corpora.checksums import checksums
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi_download import download_icbhi
from lungsound.corpora.selection import select
from lungsound.corpora.sprsound_download import COMMIT, download_sprsound
from lungsound.errors import InputError
from lungsound.params.data import DataParams, DemoParams

CHECKSUM_MEMO = "checksums.json"


def open_corpus(
    data: DataParams,
    task: str | None,
    demo_params: DemoParams,
    cache: Path,
    locate: Callable[[str], Path] = Path,
) -> Corpus:
    """Whatever has to be fetched or made is kept under `cache`. `locate` resolves users' paths."""
    path = locate(data.path) if data.path else None
    if data.name == "table":
        audio = locate(data.audio) if data.audio else None
        return select(table.read_study(_table_of(path, cache), audio, data), data)
    if data.name == "sprsound":
        corpus = _sprsound(path, task, cache)
    elif data.name == "icbhi":
        corpus = _icbhi(path, task, cache)
    else:
        corpus = icbhi.read_icbhi(_demo_folder(demo_params, cache), task)
        corpus = replace(corpus, description="synthetic demo")
    return select(corpus, data) if data.keep or data.drop or data.merge else corpus


def _icbhi(path: Path | None, task: str | None, cache: Path) -> Corpus:
    icbhi.find_task(task)  # before a download of minutes
    if path is None:
        return icbhi.read_icbhi(download_icbhi(cache / "downloads" / "icbhi"), task)
    return icbhi.read_icbhi(_folder_of(path, cache), task, beside=path.parent)


def _sprsound(path: Path | None, task: str | None, cache: Path) -> Corpus:
    sprsound.find_task(task)
    download = cache / "downloads" / f"sprsound-{COMMIT[:7]}"
    folder = _folder_of(path, cache) if path else download_sprsound(download)
    return sprsound.read_sprsound(folder, task)


def _table_of(path: Path | None, cache: Path) -> Path:
    if path is None or not path.exists():
        raise InputError(
            f"data.path: there is no table at {path}. Give your CSV, TSV or xlsx file."
        )
    if path.is_dir() or path.suffix.lower() == ".zip":
        return table.table_in(_folder_of(path, cache))
    return path


def _demo_folder(params: DemoParams, cache: Path) -> Path:
    code = b"".join(Path(str(module.__file__)).read_bytes() for module in (demo, demo_sounds))
    key = hashlib.sha256(code + params.model_dump_json().encode()).hexdigest()[:12]
    return build_folder(cache / "demo" / key, lambda folder: demo.write_demo(folder, params))


def _folder_of(path: Path, cache: Path) -> Path:
    if path.is_dir():
        return path
    if not path.is_file():
        raise InputError(
            f"data.path: there is no folder or zip at {path}. Give the corpus's place, "
            "or -S data.path=null to download it."
        )
    if path.suffix.lower() != ".zip":
        raise InputError(
            f"data.path: {path} is not a zip. Unpack it, and give the folder. "
            "For a table of your own, set data.name=table."
        )
    key = checksums({"zip": path}, cache / CHECKSUM_MEMO)["zip"][:12]
    return build_folder(cache / "unzipped" / key, lambda folder: unzip(path, folder))
