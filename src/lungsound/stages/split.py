"""Gives each item its role in each fold."""

from lungsound.corpora.cells import letters
from lungsound.corpora.corpus import SPLIT_COLUMNS
from lungsound.corpora.splits import assign_roles
from lungsound.files import read_table, write_table
from lungsound.params.base import Selection
from lungsound.params.choice import EpochChoice
from lungsound.params.reading import read_params
from lungsound.params.split import SplitParams
from lungsound.stages import paths


class Params(Selection):
    split: SplitParams
    train: EpochChoice


def main() -> None:
    params = read_params(Params)
    wanted = {letters(name) for name in ("item", "patient", *SPLIT_COLUMNS, *params.split.stratify)}
    items = read_table(paths.ITEMS, lambda name: letters(name) in wanted)
    splits = assign_roles(items, params.split, params.train)
    write_table(paths.SPLITS, splits)
    for (fold, role), part in splits.groupby(["fold", "role"]):
        print(f"fold {fold} {role}: {len(part)} items of {part['patient'].nunique()} patients")
