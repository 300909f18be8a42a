"""Gives each item its role in each fold."""

from lungsound.core import paths
from lungsound.core.items import SPLIT_COLUMNS
from lungsound.core.names import letters
from lungsound.core.params_file import read_params
from lungsound.core.schema import Selection
from lungsound.core.tables import read_table, write_table
from lungsound.pipeline.split.params import EpochChoice, SplitParams
from lungsound.pipeline.split.roles import assign_roles


class KeptNetworks(Selection):
    keep: str


class Params(Selection):
    model: KeptNetworks
    split: SplitParams
    train: EpochChoice


def main() -> None:
    params = read_params(Params)
    columns = ("item", "patient", "device", "copy_group", *SPLIT_COLUMNS, *params.split.stratify)
    wanted = set(map(letters, columns))
    items = read_table(paths.ITEMS, lambda name: letters(name) in wanted)
    splits = assign_roles(items, params.split, params.train, params.model.keep == "refit")
    write_table(paths.SPLITS, splits)
    for (fold, role), part in splits.groupby(["fold", "role"]):
        print(f"fold {fold} {role}: {len(part)} items of {part['patient'].nunique()} patients")
