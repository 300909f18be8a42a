"""Rows that speak of the same audio."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from lungsound.core.errors import listed
from lungsound.corpora.table.items import CARRIED, Item, Place

_OVERLAP_SHARE = 0.5  # of the shorter of two marks; less is a carelessly placed edge


def without_repeats(items: Sequence[Item]) -> tuple[list[Item], list[str]]:
    """An item for each place, and the other columns in which rows that must be one differ.

    Rows that disagree are all blamed, since nothing tells which is right.
    """
    _blame_shared_recordings(items)
    kept, telling = [], []
    for group in _by_place(items).values():
        first, *later = group = [item for item in group if not item.entry.is_dropped] or group[:1]
        kept.append(first)
        if not later:
            continue
        ours = [name for name in CARRIED if len({item.values.get(name) for item in group}) > 1]
        ours += ["channel"] * (len({item.channel for item in group}) > 1)
        headings = first.entry.sheet.other_headings
        others = [h for h in headings if len({item.entry.other(h) for item in group}) > 1]
        # Given times leave no doubt of the audio, unless another column could be the channel.
        is_vague = not first.is_timed or (first.place.within_file and "channel" not in first.values)
        if ours or (others and is_vague):
            what = ours[0] if ours else listed([repr(heading) for heading in others], 4)
            telling += [] if ours else others
            for item in group:
                item.entry.blame(
                    f"they label the same audio of {first.place.recording}, but differ in {what}"
                )
        else:
            apart = (
                f" in all but {listed([repr(heading) for heading in others], 4)}" if others else ""
            )
            for item in later:
                item.entry.sheet.note(
                    item.entry.row.number, f"it repeats an earlier row{apart}, and counts once"
                )
    return kept, list(dict.fromkeys(telling))


def without_overlaps(items: Sequence[Item], normal: Collection[str]) -> list[Item]:
    """Of label files, where a breath and a sound within it are marks of their own.

    A normal mark that holds an abnormal one goes, and marks with the same times join their labels.
    """
    abnormal = defaultdict(list)
    for item in items:
        if item.values["label"] not in normal and not item.entry.is_dropped:
            abnormal[item.place[:2]].append(item.place[2:])
    spans = {track: np.array(own).T for track, own in abnormal.items()}
    kept = []
    for item in items:
        own = spans.get(item.place[:2]) if item.values["label"] in normal else None
        if own is not None and _overlaps(item.place, *own):
            note = "a normal mark that overlaps an abnormal one is left out"
            item.entry.sheet.note(item.entry.row.number, note)
        else:
            kept.append(item)
    return [item for group in _by_place(kept).values() for item in _joined(group, normal)]


def _overlaps(place: Place, starts: np.ndarray, ends: np.ndarray) -> bool:
    shared = np.minimum(ends, place.end) - np.maximum(starts, place.start)
    return bool(
        (shared >= _OVERLAP_SHARE * np.minimum(ends - starts, place.end - place.start)).any()
    )


def _joined(group: list[Item], normal: Collection[str]) -> Iterator[Item]:
    wanted = [item for item in group if not item.entry.is_dropped] or group[:1]
    labels = sorted({item.values["label"] for item in wanted})
    label = labels[0] if labels[0] in normal else "+".join(labels)
    for item in wanted if label not in labels else ():
        note = f"marks with the same times are one item, with a label such as {label!r}"
        item.entry.sheet.note(item.entry.row.number, note, "joined")
    return (item._replace(values=item.values | {"label": label}) for item in wanted)


def _blame_shared_recordings(items: Sequence[Item]) -> None:
    wanted = [item for item in items if not item.entry.is_dropped]
    owners: dict[str, set[str]] = defaultdict(set)
    for item in wanted:
        owners[item.place.recording].add(item.values["patient"])
    for item in wanted:
        if len(own := owners[item.place.recording]) > 1:
            item.entry.blame(
                f"they give {item.place.recording} to the patients {listed(sorted(own))}"
            )


def _by_place(items: Sequence[Item]) -> dict[Place, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[item.place].append(item)
    return groups
