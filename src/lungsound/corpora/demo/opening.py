"""Generates the demo once for each version of its code and params, and reads it as ICBHI."""

import hashlib
from dataclasses import replace
from pathlib import Path

from lungsound.core.files import build_folder, code_checksums
from lungsound.core.task import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.demo.recordings import write_demo
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.corpora.source import Source


def open_demo(source: Source, task: Task) -> Corpus:
    version = f"{code_checksums(Path(__file__).parent)} {source.demo}"
    folder = source.cache / "demo" / hashlib.sha256(version.encode()).hexdigest()[:12]
    build_folder(folder, lambda new: write_demo(new, source.demo))
    return replace(read_icbhi(folder, task), description="synthetic demo")
