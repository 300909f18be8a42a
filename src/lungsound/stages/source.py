"""The corpus that params.yaml names, for the two stages that read its files."""

from lungsound.corpora.corpus import Corpus
from lungsound.corpora.sources import open_corpus
from lungsound.params.data import DataParams, DemoParams
from lungsound.stages import paths


def corpus_of(data: DataParams, task: str | None, demo: DemoParams) -> Corpus:
    return open_corpus(data, task, demo, paths.checkout() / paths.CACHE, paths.user_path)
