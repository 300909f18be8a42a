"""Saved members' answers for items that the cycles stage has cut out."""

from collections.abc import Sequence

import pandas as pd

from lungsound.core.names import folded
from lungsound.core.store import AudioStore
from lungsound.models.member import Member, decision_of, predict_together
from lungsound.tasks.decision import Places


def answered(members: Sequence[Member], items: pd.DataFrame, store: AudioStore) -> pd.DataFrame:
    """Rows of predictions.csv, in the members' classes. `items` needs `seed` and `fold` too."""
    known = sorted({name for member in members for name in member.frontend.devices})
    spelt = {name: known_device(name, known) or name for name in items["device"].unique()}
    devices = [spelt[name] for name in items["device"]]
    segments = members[0].segments(store.take(items.index), devices)
    answer = predict_together(members, segments, decision_of(members), Places.of(items))
    return members[0].blueprint.task.table(items, answer.predicted, answer.probabilities)


def known_device(name: str, known: Sequence[str]) -> str | None:
    """As the model spells it."""
    alike = [own for own in known if folded(own) == folded(name)]
    return name if name in alike else next(iter(alike), None)
