"""What the cycles stage leaves for the later ones."""

from dataclasses import dataclass

import pandas as pd

from lungsound.corpora.corpus import Task
from lungsound.files import read_json, read_table
from lungsound.params.audio import AudioParams
from lungsound.stages import paths


@dataclass(frozen=True)
class Items:
    table: pd.DataFrame  # its index is each item's row in the audio store
    description: str
    task: Task
    audio: AudioParams


def read_items() -> Items:
    about = read_json(paths.ABOUT_ITEMS)
    task = Task(about["task"], tuple(about["classes"]), about["normal"])
    return Items(read_table(paths.ITEMS), about["data"], task, AudioParams(**about["audio"]))
