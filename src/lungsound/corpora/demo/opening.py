"""Generates the demo once for each version of its code and params, and reads it as ICBHI."""

import hashlib
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lungsound.core.files import build_folder, code_checksums, read_json
from lungsound.core.findings import Finding
from lungsound.core.items import ITEM_COLUMNS
from lungsound.core.task import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.demo.recordings import EVENTS_FILE, write_demo
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.corpora.source import Source

_FINDING = Finding(
    "synthetic",
    "The data is synthetic. These scores say nothing about real lungs.",
    "synthetic demo",
)


def open_demo(source: Source, task: Task) -> Corpus:
    version = f"{code_checksums(Path(__file__).parent)} {source.demo}"
    folder = source.cache / "demo" / hashlib.sha256(version.encode()).hexdigest()[:12]
    build_folder(folder, lambda new: write_demo(new, source.demo))
    corpus = replace(read_icbhi(folder, task), description=_FINDING.mark, findings=[_FINDING])
    if not task.detects:
        return corpus
    events = pd.DataFrame(read_json(folder / EVENTS_FILE)["events"])
    recordings = corpus.items.drop(columns=["start", "end", "label", "crackle", "wheeze"])
    items = recordings.drop_duplicates("recording").merge(events, on="recording")
    numbers = (items.groupby("recording").cumcount() + 1).map("_{:02d}".format)
    items = items.assign(item=items["recording"] + numbers)[[*ITEM_COLUMNS, "split", "site"]]
    return replace(corpus, items=items, in_cycles=frozenset(), places={})
