"""Saved members' answers for items that the cycles stage has cut out."""

from collections.abc import Sequence

import pandas as pd

from lungsound.core.names import folded
from lungsound.core.store import AudioStore
from lungsound.models.member import Member, decision_of, predict_together
from lungsound.tasks.decision import Places


def answered(members: Sequence[Member], items: pd.DataFrame, store: AudioStore) -> pd.DataFrame:
    """Rows of predictions.csv, in the members' classes. `items` needs `seed` and `fold` too."""
    known = [name for member in members for name in member.frontend.devices]
    alike = {folded(name): name for name in known}
    devices = [name if name in known else alike.get(folded(name), name) for name in items["device"]]
    segments = members[0].segments(store.take(items.index), devices)
    answer = predict_together(members, segments, decision_of(members), Places.of(items))
    return members[0].blueprint.task.table(items, answer.predicted, answer.probabilities)
