"""From the params of `data` to a corpus: generated, downloaded, unzipped or at hand."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from lungsound.core import paths
from lungsound.core.errors import InputError
from lungsound.core.items import POOLED, TRAINING_PART, UNLABELLED, is_own
from lungsound.core.migration import migrated
from lungsound.corpora.also import Entry, parse_entry
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.corrections import with_corrections
from lungsound.corpora.marking import with_marks
from lungsound.corpora.params import DataParams, DemoParams
from lungsound.corpora.pooling import in_shared_classes, joined
from lungsound.corpora.published_ids import published_ids
from lungsound.corpora.registry import CORPORA, SHARED_TASK
from lungsound.corpora.selection import select
from lungsound.corpora.source import Source
from lungsound.corpora.unlabelled import read_unlabelled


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
        own = {*corpus.items["label"][is_own(corpus.items)], *main.task.classes}
        corpus = in_shared_classes(corpus, own & set(corpus.task.classes), bool(kind.tasks))
    for text, entry in (item for item in entries.items() if item[0] not in labelled):
        with _blaming(text):
            corpus = joined(corpus, _unlabelled(entry, source, corpus), entry.name, UNLABELLED)
    return corpus


def source_of(entry: Entry, main: Source) -> Source:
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


def _training_part(entry: Entry, main: Source, task_name: str | None) -> Corpus:
    """All of a table that has no split."""
    corpus = _opened(source_of(entry, main), CORPORA[entry.name].task_among(task_name, SHARED_TASK))
    if corpus.split_fault:
        raise InputError(corpus.split_fault)
    split = corpus.items["split"]
    if (items := corpus.items[split.isin(TRAINING_PART) | split.isna()]).empty:
        raise InputError("it has no training part.")
    return replace(corpus, items=items)


def _unlabelled(entry: Entry, main: Source, corpus: Corpus) -> Corpus:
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
