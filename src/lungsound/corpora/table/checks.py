"""Checks a study's times against its audio, and rows of the same audio against each other."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from lungsound.audio.decoding import Header
from lungsound.core.errors import InputError, listed
from lungsound.core.names import folded, words
from lungsound.core.vocabulary import PHASES, is_not_judged
from lungsound.corpora.params import CHOOSING_COLUMNS, setting
from lungsound.corpora.table.columns import is_filled
from lungsound.corpora.table.items import CARRIED, Item, Place
from lungsound.tables import cells
from lungsound.tables.header import GUESSED, Layout
from lungsound.tables.sheet import Row, Sheet, span_of

ROWS_SAMPLED = 200
_DATE = re.compile(r"\d{1,4}([./-])\w{1,4}\1\d{1,4}\b.*")
_NUMBER = re.compile(r"\d+([.,:]\d+)*")
_RANGE = re.compile(r"[\[(]?\d[\d.:]*\s*(-|, |to )\s*\d[\d.:]*[\])]?")


def settle_with_audio(sheet: Sheet, heard: Sequence[tuple[Row, Header]], layout: Layout) -> None:
    """Gives up columns that only had the heading of a time. `heard` are rows with their files."""
    named = [name for name in ("start", "end") if is_filled(sheet, name)]
    if not heard or (named and any(_fits(row, sheet, header) for row, header in heard)):
        return
    if named and (layout.chosen.keys() & named or not _are_no_times(sheet, named)):
        return  # its rows will be blamed
    for name in named:
        sheet.warnings.append(
            f"the column {sheet.headings[name]!r} holds no times within the audio, and is not used."
        )
        sheet.release(name)
    if "start" in layout.chosen:
        return
    first = list(zip(sheet.other_headings, sheet.rows[0].others, strict=True))
    numbers = [heading for heading, cell in first if _NUMBER.fullmatch(cell)]
    if starts := [heading for heading in numbers if {"start", "begin"} & {*words(heading)}]:
        raise InputError(
            f"{sheet.place} {sheet.rows[0].number}: the column {starts[0]!r} may hold times, but "
            f"is not known as start. {CHOOSING_COLUMNS}. To label whole files, add "
            f"{setting('columns', 'start =')}"
        )
    ranges = [heading for heading, cell in first if _RANGE.fullmatch(cell)]
    if ranges or len(numbers) + is_filled(sheet, "duration") > 1:
        sheet.warnings.append(
            "each row labels its whole file, and these columns of numbers are not read: "
            f"{listed(list(map(repr, numbers + ranges)))}. data.columns says which column is which."
        )


def _fits(row: Row, sheet: Sheet, header: Header) -> bool:
    with suppress(ValueError):
        if span := span_of(row, sheet, header.rate):
            cells.check_span(*span, header.seconds)
            return True
    return False


def _are_no_times(sheet: Sheet, named: list[str]) -> bool:
    """Such as the date of an illness's onset, or Tmax for the height of a fever."""
    filled = [text for name in named for text in sheet.column(name) if not cells.is_missing(text)]
    if all(map(_DATE.fullmatch, filled)):
        return True
    if any(sheet.units[name] for name in named):
        return False
    is_alone = len(named) == 1 and not is_filled(sheet, "duration")
    return all(sheet.ranks[name] == GUESSED for name in named) or (
        is_alone and not {"start", "begin", "end"} & {*words(sheet.headings[named[0]])}
    )


_OVERLAP_SHARE = 0.5  # of the shorter of two marks; less is a carelessly placed edge


def without_repeats(items: Sequence[Item]) -> list[Item]:
    """An item for each place. Rows that disagree are all blamed: nothing tells which is right."""
    _blame_shared_recordings(items)
    kept = []
    for group in _by_place(items).values():
        first, *later = group = [item for item in group if not item.entry.is_dropped] or group[:1]
        kept.append(first)
        if not later:
            continue
        ours = [name for name in CARRIED if len({item.values.get(name) for item in group}) > 1]
        ours += ["channel"] if len({item.channel for item in group}) > 1 else []
        columns = zip(
            first.entry.sheet.other_headings, *(i.entry.row.others for i in group), strict=False
        )
        others = [heading for heading, *cells in columns if len(set(cells)) > 1]
        # Given times leave no doubt of the audio, unless another column could be the channel.
        is_vague = not first.is_timed or (first.place.within_file and "channel" not in first.values)
        if ours or (others and is_vague):
            what = ours[0] if ours else listed([repr(heading) for heading in others], 4)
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
    return kept


def without_overlaps(items: Sequence[Item], normal: set[str]) -> list[Item]:
    """Of label files, where a breath and a sound within it are marks of their own.

    A mark goes if one that says more overlaps it. Marks with the same times join their labels.
    """

    def weight(item: Item) -> int:
        label = item.values["label"]
        return 0 if folded(label) in PHASES else 1 if label in normal else 2

    marks = defaultdict(list)
    for item in (item for item in items if not item.entry.is_dropped):
        marks[item.place[:2]].append((*item.place[2:], weight(item)))
    tracks = {track: np.array(spans) for track, spans in marks.items()}
    kept = []
    for item in items:
        spans = tracks.get(item.place[:2], np.empty((0, 3)))
        if weight(item) < 2 and _overlaps(item.place, *spans[spans[:, 2] > weight(item), :2].T):
            note = "a breath or normal mark that overlaps a more telling one is left out"
            item.entry.sheet.note(item.entry.row.number, note)
        else:
            kept.append(item)
    return [item for group in _by_place(kept).values() for item in _joined(group, normal)]


def without_unjudged(items: Sequence[Item], normal: set[str]) -> tuple[list[Item], list[Item]]:
    """The items that have a label, and the marks of stretches that were not judged."""
    unjudged = [item for item in items if is_not_judged(item.values["label"])]
    stretches = defaultdict(list)
    for item in unjudged:
        stretches[item.place[:2]].append(item.place[2:])
    kept = []
    for item in (item for item in items if not is_not_judged(item.values["label"])):
        spans, label = stretches.get(item.place[:2]), item.values["label"]
        if not (spans and item.is_timed and _overlaps(item.place, *np.array(spans).T)):
            kept.append(item)
        elif label in normal or folded(label) in PHASES:
            note = "a normal mark within a stretch that was not judged is left out"
            item.entry.sheet.note(item.entry.row.number, note)
        else:
            item.entry.blame("it lies within a stretch that is marked as not judged. Delete one")
    return kept, unjudged


def _overlaps(place: Place, starts: np.ndarray, ends: np.ndarray) -> bool:
    shared = np.minimum(ends, place.end) - np.maximum(starts, place.start)
    return bool(
        (shared >= _OVERLAP_SHARE * np.minimum(ends - starts, place.end - place.start)).any()
    )


def _joined(group: list[Item], normal: set[str]) -> Iterator[Item]:
    wanted = [item for item in group if not item.entry.is_dropped] or group[:1]
    labels = sorted({item.values["label"] for item in wanted})
    label = labels[0] if normal >= {*labels} else "+".join(labels)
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
        if len(earlier := owners[item.place.recording]) > 1:
            item.entry.blame(
                f"they give {item.place.recording} to the patients {listed(sorted(earlier))}"
            )


def _by_place(items: Sequence[Item]) -> dict[Place, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[item.place].append(item)
    return groups
