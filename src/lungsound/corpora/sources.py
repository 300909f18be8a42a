"""From `data.name` and `data.path` to a corpus: generated, downloaded, unzipped or at hand."""

import hashlib
from dataclasses import replace
from pathlib import Path

from lungsound.corpora import demo, demo_sounds, icbhi
from lungsound.corpora.archive import build_folder, unzip
from lungsound.corpora.checksums import checksums
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi_download import download_icbhi
from lungsound.errors import InputError
from lungsound.params.data import DemoParams

CHECKSUM_MEMO = "checksums.json"


def open_corpus(
    name: str, path: Path | None, task: str | None, demo_params: DemoParams, cache: Path
) -> Corpus:
    """Whatever has to be fetched or made is kept under `cache`, and reused."""
    icbhi.find_task(task)  # before a download of minutes
    if name == "demo":
        corpus = icbhi.read_icbhi(_demo_folder(demo_params, cache), task)
        return replace(corpus, description="synthetic demo")
    if path is None:
        return icbhi.read_icbhi(download_icbhi(cache / "downloads" / "icbhi"), task)
    return icbhi.read_icbhi(_folder_of(path, cache), task, beside=path.parent)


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
        raise InputError(f"data.path: {path} is not a zip. Unpack it, and give the folder.")
    key = checksums([path], cache / CHECKSUM_MEMO)[path.name][:12]
    return build_folder(cache / "unzipped" / key, lambda folder: unzip(path, folder))
