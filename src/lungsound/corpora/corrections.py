"""`data.corrections`: new labels, laid over a corpus whose own files stay as they are."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lungsound.audio.decoding import Header, read_header
from lungsound.core import paths
from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.items import Correction
from lungsound.core.names import folded, letters
from lungsound.core.tables import unmarked
from lungsound.core.vocabulary import ABNORMAL, NORMAL, Task, is_any_sound, sound_of
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.marking import track_names
from lungsound.corpora.params import DataParams
from lungsound.corpora.selection import kept, renaming
from lungsound.tables import cells, header
from lungsound.tables.header import Layout
from lungsound.tables.reader import read_sheet
from lungsound.tables.sheet import Row, Sheet, warnings_of

SAME_TIME = 0.006  # seconds: a spreadsheet may keep only two decimals
_NEW_LABEL = ("newlabel", "correctedlabel", "correctlabel", "correction")
_LAYOUT = Layout(
    {"item": (), "label": _NEW_LABEL, "start": header.START, "end": header.END},
    required=("item", "label"),
    needs_header=True,
)
Span = tuple[float, float]


def with_corrections(corpus: Corpus, params: DataParams) -> Corpus:
    """Before anything is chosen or merged, so that one file suits any selection of the corpus."""
    if not (path := paths.user_path(str(params.corrections))).is_file():
        raise InputError(
            f"data.corrections: there is no file {path}. Give the CSV file that the page of "
            "`lungsound review` saved, or empty the setting with -S data.corrections=null"
        )
    sheet, ledger = read_sheet(path, _LAYOUT, params.encoding), _Ledger(corpus, params)
    _prefer_new_labels(sheet)
    for row in sheet.rows:
        with sheet.blaming(row):
            ledger.enter(row, sheet)
    raise_if_any(
        sheet.faults(),
        "Mend or remove those rows. If the file is of other data, add -S data.corrections=null",
    )
    corrections = list(ledger.corrections.values())
    changed = sum(correction.was != correction.label for correction in corrections)
    unread = [heading for heading in sheet.other_headings if heading != "was"]
    if corrections and not changed and unread and "was" not in sheet.other_headings:
        raise InputError(
            f"{path} corrects nothing: its column {sheet.headings['label']!r} has the labels as "
            f"they are, and {listed(list(map(repr, unread)))} is not read. Head the corrected "
            "labels 'new label'."
        )
    return replace(
        corpus,
        task=replace(
            corpus.task,
            classes=tuple(dict.fromkeys([*corpus.task.classes, *ledger.labels.values()])),
        ),
        items=ledger.corrected_items(),
        files=corpus.files | {f"corrections:{path.name}": path},
        warnings=[
            *corpus.warnings,
            *warnings_of([sheet]),
            f"{path.name} corrects {changed} label(s).",
        ],
        places={**corpus.places, **ledger.places},
        corrections=corrections,
    )


def _prefer_new_labels(sheet: Sheet) -> None:
    """Beside a column `new label`, `label` is the old one. A blank new label changes nothing."""
    for match in header.matches(sheet.other_headings, {"label": _NEW_LABEL}).get("label", [])[:1]:
        sheet.headings["label"] = sheet.other_headings[match.position]
        for row in sheet.rows:
            row.cells["label"] = row.others[match.position]
    if letters(sheet.headings["label"]) != "label":
        sheet.rows = [row for row in sheet.rows if row.cells["label"]]


class _Ledger:
    """Under detection the corpus's items are marks, which a row finds by its track and times."""

    def __init__(self, corpus: Corpus, params: DataParams) -> None:
        self._corpus, self._items = corpus, corpus.items.set_index("item", drop=False)
        self._merged = renaming(params.merge, corpus.task.classes, is_strict=False)
        self._dropped, self._is_pooled = set(map(folded, params.drop)), bool(params.also)
        # A run that keeps one channel names the track after the recording alone.
        whole = track_names(self._items)
        self._tracks = whole.copy()
        self._tracks.update(
            track_names(kept(self._items, params.keep if corpus.task.detects else []))
        )
        self._in_track = self._tracks.groupby(self._tracks).indices | whole.groupby(whole).indices
        self._spellings = {folded(name): name for name in (*self._in_track, *self._items.index)}
        self._new_marks: dict[str, pd.Series] = {}
        self.labels: dict[str, str] = {}
        self.places: dict[str, str] = {}
        self.corrections: dict[str, Correction] = {}

    def enter(self, row: Row, sheet: Sheet) -> None:
        name, text = (unmarked(row.cells[column]) for column in ("item", "label"))
        task, span = self._corpus.task, _span(row, sheet)
        if name not in self._items.index and name not in self._in_track:
            name = self._spellings.get(folded(name), name)
        for item in self._found(name, span):
            key = item["item"]
            label = _meant(text, item["label"], task, self._merged, self._is_pooled)
            if self.labels.setdefault(key, label) != label:
                raise ValueError(f"an earlier row gives {name} the label {self.labels[key]}")
            if key in self._new_marks:
                self.places[key] = sheet.place_of(row.number)
            self.corrections[key] = Correction(
                item=self._tracks[item.name] if task.detects else key,
                recording=item["recording"],
                start=float(item["start"]),
                end=float(
                    min(item["end"], self._header(item).end) if task.detects else item["end"]
                ),
                was=item["label"],
                label=label,
                dropped_from=(item["split"] if pd.notna(item["split"]) else "")
                if folded(label) in self._dropped
                else None,
            )

    def corrected_items(self) -> pd.DataFrame:
        items = self._corpus.items
        new = [
            added for key, added in self._new_marks.items() if self.labels[key] != added["label"]
        ]
        if new:
            items = pd.concat([items, pd.DataFrame(new).astype(items.dtypes)])
            order = np.argsort(pd.factorize(items["recording"])[0], kind="stable")
            items = items.iloc[order].reset_index(drop=True)
        labels = (
            self.labels.get(*pair) for pair in zip(items["item"], items["label"], strict=True)
        )
        return items.assign(label=list(labels))

    def _found(self, name: str, span: Span | None) -> list[pd.Series]:
        item = self._items.loc[name] if name in self._items.index else None
        if item is not None and (span is None or self._lies_at(item, span)):
            return [item]
        if span and name in self._in_track:
            track = [row for _, row in self._items.iloc[self._in_track[name]].iterrows()]
            if found := [mark for mark in track if self._lies_at(mark, span)]:
                return found
            if self._corpus.task.detects:
                return [self._new_mark(name, track[0], span)]
            if item is None:
                raise ValueError(f"{name} has no item at those times; only detection adds marks")
        if item is not None:
            raise ValueError(
                f"{name} lies at {item['start']:g} to {item['end']:g} s, so it is another item now"
            )
        if name in self._in_track:
            raise ValueError(f"{name} is a recording of several items, so give start and end")
        raise ValueError(
            f"there is no item {name[:80]!r}; they are named like {self._items.index[0]}"
        )

    def _lies_at(self, item: pd.Series, span: Span) -> bool:
        if abs(item["start"] - span[0]) > SAME_TIME:
            return False
        if abs(item["end"] - span[1]) <= SAME_TIME:
            return True
        # A mark is cut off at the end of its recording.
        return abs(min(item["end"], self._header(item).end) - span[1]) <= SAME_TIME

    def _new_mark(self, name: str, neighbour: pd.Series, span: Span) -> pd.Series:
        cells.check_span(*span, self._header(neighbour).seconds)
        mark, key = neighbour.copy(), f"{name}@{span[0]:.3f}-{span[1]:.3f}"
        mark[["item", "start", "end", "label"]] = [key, *span, self._corpus.task.normal]
        return self._new_marks.setdefault(key, mark)

    def _header(self, item: pd.Series) -> Header:
        return read_header(self._corpus.audio[item["recording"]])


def _span(row: Row, sheet: Sheet) -> Span | None:
    if not row.cells["start"] and not row.cells["end"]:
        return None
    start, end = (cells.parse_seconds(row.cells[n], n, sheet.units[n]) for n in ("start", "end"))
    return start, end


def _meant(text: str, current: str, task: Task, merged: dict[str, str], is_pooled: bool) -> str:
    """The corpus's own label: by name, by the name that it is merged under, or by its sound."""
    sound = NORMAL if folded(text) == NORMAL else sound_of(text)
    is_abnormal = sound != NORMAL and bool(sound or is_any_sound(text))
    sounds = {name: sound_of(name) for name in task.abnormal} | {task.normal: NORMAL}
    alike = [name for name, meant in sounds.items() if sound and meant == sound]
    for labels in (
        [name for name in task.classes if folded(name) == folded(text)],
        [name for name in task.classes if folded(merged[name]) == folded(text)],
        alike if len(alike) == 1 or current in alike else [],
        ([sound or ABNORMAL] if is_abnormal and task.detects else []),
        [name for name in task.abnormal if is_abnormal and is_any_sound(name)],
        [sound] if sound and is_pooled else [],  # the corpora will meet in those sounds
    ):
        if labels:
            return current if current in labels else labels[0]
    raise ValueError(
        f"the label is {text[:60]!r}, but it must be one of {listed(task.classes, 50)}"
    )
