"""The corpus that params.yaml names, for the two stages that read its files."""

from lungsound.corpora.corpus import Corpus
from lungsound.corpora.sources import open_corpus
from lungsound.params.data import DataParams, DemoParams
from lungsound.stages import paths


def corpus_of(data: DataParams, task: str | None, demo: DemoParams) -> Corpus:
    path = paths.user_path(data.path) if data.path else None
    return open_corpus(data.name, path, task, demo, paths.checkout() / paths.CACHE)
