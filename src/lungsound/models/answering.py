"""Members' answers for items that the cycles stage has cut out."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from lungsound.core.excerpts import Clip
from lungsound.core.names import folded
from lungsound.core.store import AudioStore
from lungsound.models.listening import listen
from lungsound.models.member import Member, Prediction, decision_of, predict_together
from lungsound.tasks.decision import Places
from lungsound.tasks.detection.labels import labels_of
from lungsound.tasks.detection.rules import mean_rules


def predict_clips(
    members: Sequence[Member],
    clips: Sequence[Clip],
    devices: Sequence[str],
    places: Places | None,
    turns: Iterable[Member] | None = None,
) -> Prediction:
    """`turns` answer in the members' place, as one module does with each snapshot's weights."""
    first = members[0]
    if not first.blueprint.task.detects:
        segments = first.segments(clips, devices)
        return predict_together(turns or members, segments, decision_of(members), places)
    heard, features = listen(turns or members, clips, devices)
    rules = mean_rules([member.rules for member in members])
    sounds = np.array([own.of_whole(rules) for own in heard])
    are_calibrated = all(rule.is_calibrated for rule in rules.values())
    labels = labels_of(sounds, first.blueprint.classes, are_calibrated)
    return Prediction(*labels, features, [own.events(rules) for own in heard])


def answered(members: Sequence[Member], items: pd.DataFrame, store: AudioStore) -> pd.DataFrame:
    """Rows of predictions.csv, in the members' classes. `items` needs `seed` and `fold` too."""
    clips, devices = store.excerpts(items.index), devices_as_known(members, items)
    answer = predict_clips(members, clips, devices, Places.of(items))
    task = members[0].blueprint.task
    return task.table(items, answer.predicted, answer.probabilities, events=answer.events)


def devices_as_known(members: Sequence[Member], items: pd.DataFrame) -> list[str]:
    known = sorted({name for member in members for name in member.frontend.devices})
    spelt = {name: known_device(name, known) or name for name in items["device"].unique()}
    return [spelt[name] for name in items["device"]]


def known_device(name: str, known: Sequence[str]) -> str | None:
    """As the model spells it."""
    alike = [own for own in known if folded(own) == folded(name)]
    return name if name in alike else next(iter(alike), None)
