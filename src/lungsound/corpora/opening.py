"""From the params of `data` to a corpus: generated, downloaded, unzipped or at hand."""

from pathlib import Path

from lungsound.core import paths
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.params import DataParams, DemoParams
from lungsound.corpora.registry import CORPORA
from lungsound.corpora.selection import select
from lungsound.corpora.source import Source


def open_corpus(
    data: DataParams, task_name: str | None, demo: DemoParams, cache: Path | None = None
) -> Corpus:
    task = CORPORA[data.name].task(task_name)
    source = Source(data, demo, cache or paths.checkout() / paths.CACHE)
    corpus = CORPORA.build(data.name, {}, source=source, task=task)
    # Selecting also checks the labels, which a user's own need in any case.
    return select(corpus, data) if data.keep or data.drop or data.merge or not task else corpus
