"""From the params of `data` to a corpus: generated, downloaded, unzipped or at hand."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.audio.decoding import read_header
from lungsound.audio.folders import is_audio, walk
from lungsound.core import paths
from lungsound.core.errors import InputError, printable, raise_if_any
from lungsound.core.items import ITEM_COLUMNS, POOLED, TRAINING_PART, UNLABELLED, is_own
from lungsound.core.migration import migrated
from lungsound.core.vocabulary import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.corrections import with_corrections
from lungsound.corpora.marking import with_marks
from lungsound.corpora.params import DataParams, DemoParams, ExtraCorpus, parse_entry
from lungsound.corpora.pooling import in_shared_classes, joined
from lungsound.corpora.registry import CORPORA, SHARED_TASK
from lungsound.corpora.selection import select
from lungsound.corpora.source import Source

_NAMES = (
    # ICBHI's, less the device, since one recording is published under two.
    r"(?<!\d)[12]\d\d_\d[bp]\d+_[a-z]{2}_[sm]c(?=_)",
    r"(?<!\d)\d{8}_\d+\.\d_[01]_p\d_\d+",  # SPRSound's
    r"(?<=[bde])p\d{1,3}_[a-z +]+,[a-z ]+,",  # KAUH's, less the filter
    r"steth_\d{8}(?:_\d\d){3}|trunc_\d{4}(?:-\d\d){5}-[a-z\d]+_\d+",  # HF_Lung's
)
_NAME = re.compile("|".join(_NAMES))


def published_ids(recordings: Iterable[str]) -> dict[str, str]:
    """For those that have such a name, in the form of a checksum of audio."""
    found = {recording: _NAME.search(recording.lower()) for recording in recordings}
    return {
        recording: hashlib.sha256(name[0].encode()).hexdigest()[:16]
        for recording, name in found.items()
        if name
    }


PIECE_SECONDS = 5  # longer than a breath, and short enough to serve whole as a background


def read_unlabelled(folder: Path, device: str, task: Task) -> Corpus:
    """Each file counts as a patient, and its channels are mixed."""
    found = filter(is_audio, walk(folder))
    files = {printable(path.relative_to(folder).as_posix()): path for path in found}
    if not files:
        raise InputError(f"{folder} holds no audio.")
    rows: list[dict[str, Any]] = []
    faults = []
    for name, path in files.items():
        try:
            end = read_header(path).end
        except InputError as fault:
            faults.append(str(fault))
            continue
        bounds = np.linspace(0, end, max(1, round(end / PIECE_SECONDS)) + 1)
        shared = {"recording": name, "patient": name, "device": device}
        rows += [
            shared | {"item": f"{name}_{n + 1}", "start": bounds[n], "end": bounds[n + 1]}
            for n in range(len(bounds) - 1)
        ]
    raise_if_any(faults)
    items = pd.DataFrame(rows).reindex(columns=[*ITEM_COLUMNS, "split"])
    return Corpus(
        f"{len(files)} unlabelled recordings of {device}",
        task,
        items,
        files,
        files,
        [],
        is_private=True,
    )


def open_corpus(
    data: DataParams,
    task_name: str | None,
    demo: DemoParams,
    cache: Path | None = None,
    is_split: bool = True,
) -> Corpus:
    """Data that is only scored is not split, and needs neither patients nor a normal class."""
    source = Source(data, demo, cache or paths.checkout() / paths.CACHE, is_split)
    entries, kind = {text: parse_entry(text) for text in data.also}, CORPORA[data.name]
    labelled = {text: entry for text, entry in entries.items() if entry.name != UNLABELLED}
    task_name = task_name or (kind.task_among(SHARED_TASK) if labelled else None)
    main = _opened(source, task_name)
    corpus = main = with_corrections(main, data) if data.corrections else main
    for text, entry in labelled.items():
        with _blaming(text):
            corpus = joined(corpus, _training_part(entry, source, task_name), entry.name, POOLED)
    # Selecting also checks the labels, which a user's own need in any case.
    if data.keep or data.drop or data.merge or not kind.tasks:
        corpus = select(corpus, data, is_split)
    if corpus.task.detects:
        corpus = with_marks(corpus)
    elif labelled:
        main_classes = {*corpus.items["label"][is_own(corpus.items)], *main.task.classes}
        corpus = in_shared_classes(
            corpus, main_classes & set(corpus.task.classes), bool(kind.tasks)
        )
    for text, entry in (item for item in entries.items() if item[0] not in labelled):
        with _blaming(text):
            corpus = joined(corpus, _unlabelled(entry, source, corpus), entry.name, UNLABELLED)
    return corpus


def source_of(entry: ExtraCorpus, main: Source) -> Source:
    """The keys that describe a table belong to `data.path`'s, if that is one."""
    described = set(CORPORA[entry.name].own_keys) - set(CORPORA[main.data.name].own_keys)
    values = main.data.model_dump(include={"encoding", "faults", "merge", *described})
    values = migrated({"data": {"name": entry.name, "path": entry.path} | values})["data"]
    if CORPORA[entry.name].is_generated:
        demo = main.demo.model_copy(update={"seed": int(str(entry.path))})
        return Source(DataParams(**values | {"path": None}), demo, main.cache)
    return replace(main, data=DataParams(**values), is_split=False)


def _opened(source: Source, task_name: str | None) -> Corpus:
    name = source.data.name
    corpus = CORPORA.build(name, {}, source=source, task=CORPORA[name].task(task_name))
    corpus = replace(corpus, names=[name])
    # The demo's names only imitate ICBHI's.
    return corpus if CORPORA[name].is_generated else _with_published_ids(corpus)


def _with_published_ids(corpus: Corpus) -> Corpus:
    return replace(corpus, published_ids=published_ids(corpus.audio))


def _training_part(entry: ExtraCorpus, main: Source, task_name: str | None) -> Corpus:
    """All of a table that has no split."""
    corpus = _opened(source_of(entry, main), CORPORA[entry.name].task_among(task_name, SHARED_TASK))
    if corpus.split_fault:
        raise InputError(corpus.split_fault)
    split = corpus.items["split"]
    if (items := corpus.items[split.isin(TRAINING_PART) | split.isna()]).empty:
        raise InputError("it has no training part.")
    return replace(corpus, items=items)


def _unlabelled(entry: ExtraCorpus, main: Source, corpus: Corpus) -> Corpus:
    if not (path := paths.user_path(str(entry.path))).exists():
        raise InputError(f"there is no folder {path}.")
    found = read_unlabelled(main.as_folder(path), entry.device or path.stem, corpus.task)
    return _with_published_ids(found)


@contextmanager
def _blaming(text: str) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        cause = str(fault).removeprefix("data.path: ")
        raise InputError(f"data.also, {text!r}: {cause}") from None
