"""A table that other code wrote about a corpus's items: its rows, and which item each one names."""

import os
import unicodedata
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lungsound.core.errors import InputError, listed, printable, raise_if_any
from lungsound.core.tables import unmarked
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.table.columns import SPELLINGS
from lungsound.tables import cells
from lungsound.tables.header import MAX_TITLE_ROWS, Layout
from lungsound.tables.path_matching import Matching, name_of
from lungsound.tables.reader import fill_sheet, read_records, records_of
from lungsound.tables.sheet import Sheet, settle_times, span_of, warnings_of
from lungsound.tables.text import Record

EXAMPLES = 5
_LAYOUT = Layout(
    {
        "item": ("itemid",),
        "predicted": ("prediction", "pred", "ypred", "predictedlabel", "predictedclass"),
        "sound": ("event", "eventlabel"),
        "probability": ("confidence", "score"),
        "label": (),
        "seed": (),
        "audio": tuple(name for name in SPELLINGS["audio"] if name != "sound"),
        **{name: SPELLINGS[name] for name in ("start", "end", "duration", "channel", "fold")},
    },
    required=(),
    needs_header=True,
)


class Submission:
    """`table` has the text of the columns that it knows, by the number of each row.

    Faults are gathered by kind, so that one round of mending is enough.
    """

    def __init__(self, source: Any, what: str) -> None:
        """`source` is a path, a table or a list of items. `what` names any but a path."""
        self.path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
        self.name = printable(str(self.path or what))
        self.sheet = sheet = _read(self.path) if self.path else _taken(source, what)
        settle_times(sheet)
        raise_if_any(sheet.faults())
        if not sheet.rows:
            raise InputError(f"{self.name} has no rows.")
        numbers = [row.number for row in sheet.rows]
        self.table = pd.DataFrame({name: sheet.column(name) for name in sheet.headings}, numbers)
        self.warnings = warnings_of([sheet], has_settings=False)
        self._faults: list[str] = []

    def require(self, *names: str) -> str:
        """The first of those columns that it has."""
        if found := [name for name in names if name in self.table]:
            return found[0]
        spelt = " or ".join(name.replace("audio", "file") for name in names)
        headings = listed([*self.sheet.headings.values(), *self.sheet.other_headings])
        raise InputError(f"{self.name} has no column {spelt}. Its columns are {headings}.")

    def blame(self, values: pd.Series, fault: str, remedy: str = "") -> None:
        """`values` are the examples, by row."""
        if len(values):
            examples = listed([f"{text!r:.80}" for text in values.unique().tolist()], EXAMPLES)
            where = f"{self.sheet.place} {listed(values.index.tolist(), EXAMPLES)}"
            self.complain(f"{where}: {len(values)} row(s) {fault}: {examples}. {remedy}")

    def complain(self, message: str) -> None:
        self._faults.append(printable(message.strip()))

    def stop_at_faults(self) -> None:
        raise_if_any(self._faults)

    def parsed(self, texts: pd.Series, parse: Callable[[str], Any], fault: str) -> pd.Series:
        """NaN where `parse` raises a ValueError."""
        values = {}
        for text in texts.unique().tolist():
            try:
                values[text] = parse(text)
            except ValueError:
                continue
        self.blame(texts[~texts.isin(list(values))], fault)
        return texts.map(values)

    def numbers(self, name: str) -> pd.Series:
        """Of the seeds, folds or channels, which are 0 if there are none."""
        texts = self.table.get(name, pd.Series("", self.table.index))
        if name == "channel" or not texts.any():
            texts = texts.mask(texts.map(cells.is_missing), "0")
        fault = f"have no whole number as their {name}"
        numbers = self.parsed(texts, partial(_whole_number, name), fault)
        return numbers.fillna(0).astype(int)

    def spans(self) -> pd.DataFrame:
        """`start` and `end`, which are NaN in a row without times."""
        spans: dict[int, Any] = dict.fromkeys(self.table.index, (np.nan, np.nan))
        for row in self.sheet.rows if "start" in self.table else ():
            with self.sheet.blaming(row):
                spans[row.number] = span_of(row, self.sheet) or spans[row.number]
        raise_if_any(self.sheet.faults())
        return pd.DataFrame(spans.values(), self.table.index, ["start", "end"])

    def items(self, corpus: Corpus, has_times: bool = True) -> pd.Series:
        """Ids by row. A row that names a recording and no times gives all its items."""
        known, task = corpus.items, corpus.task.name
        if self.require("item", "audio") == "item":
            ids = self.table["item"]
            spelt = {_composed(item): item for item in known["item"]}
            ids = ids.map(lambda text: spelt.get(_composed(text), text))
            example = f"The items of its task {task} are named like {known['item'].iloc[0]!r}."
            is_known = ids.isin(known["item"])
            self.blame(ids[~is_known], f"name no item of {corpus.description}", example)
            if "audio" in self.table:
                self._blame_other_files(ids[is_known], corpus)
            return ids[is_known]
        rows = pd.DataFrame({"recording": self._recordings(corpus), "ch": self.numbers("channel")})
        rows = rows.join(self.spans()) if has_times else rows.assign(start=np.nan, end=np.nan)
        rows = rows.dropna(subset="recording").astype({"recording": known["recording"].dtype})
        pairs = rows.reset_index(names="row").merge(
            _places(known), on="recording", suffixes=("", "_own")
        )
        pairs = pairs[(pairs["ch"] == pairs["ch_own"]) | (pairs[["ch", "ch_own"]] == 0).any(axis=1)]
        distance = np.maximum(
            *(abs(pairs[edge] - pairs[f"{edge}_own"]) for edge in ("start", "end"))
        )
        nearest = (
            distance.groupby(pairs["row"]).transform("min").clip(upper=cells.END_TOLERANCE_SECONDS)
        )
        ids = pairs[~(distance > nearest)].set_index("row")["item"]
        lost = rows.drop(ids.index)
        times = lost["start"].map(" from {:g}".format) + lost["end"].map(" to {:g} s".format)
        self.blame(
            lost["recording"] + times.astype(str).where(lost["start"].notna(), ""),
            f"have times or a channel that no item of the task {task} has",
        )
        return ids

    def _blame_other_files(self, ids: pd.Series, corpus: Corpus) -> None:
        stems = {name: name_of(str(path))[-1:] for name, path in corpus.audio.items()}
        ours = ids.map(corpus.items.set_index("item")["recording"]).map(stems)
        texts = self.table["audio"][ids.index]
        theirs = texts.map({text: stems.get(text) or name_of(text)[-1:] for text in texts.unique()})
        is_other = theirs.isin(set(stems.values())) & (theirs != ours)
        self.blame(
            ids[is_other], "have an item that is not of their file", "Are the rows misaligned?"
        )

    def _recordings(self, corpus: Corpus) -> pd.Series:
        """By a recording's name, or by the end of its file's path."""
        texts = self.table["audio"].map(unmarked)
        names = {text: name_of(text) for text in texts.unique() if text not in corpus.audio}
        files, distinct = list(corpus.audio.values()), list(dict.fromkeys(names.values()))
        # Code often read a public corpus from another folder. A study's files may have namesakes.
        warn = self.warnings.append if corpus.is_private else lambda _: None
        matching = Matching(distinct, set(distinct), files, warn, "rows")
        owners: dict[Any, list[str]] = {}
        for recording, file in corpus.audio.items():
            if matching.has_name_for(file):
                owners.setdefault(matching.name_for(file, self.name), []).append(recording)
        found = {
            text: owners[name][0] for text, name in names.items() if len(owners.get(name, ())) == 1
        }
        recordings = texts.where(texts.isin(list(corpus.audio)), texts.map(found))
        self.blame(texts[recordings.isna()], f"name no single recording of {corpus.description}")
        return recordings


def _whole_number(name: str, text: str) -> int:
    """A seed may have more digits than a table's other numbers."""
    return (
        int(text) if text.isdecimal() and len(text) < 16 else cells.parse_whole_number(text, name)
    )


def _composed(item: str) -> str:
    """macOS spells a file's accents apart from their letters."""
    return unicodedata.normalize("NFC", unmarked(item))


def _places(items: pd.DataFrame) -> pd.DataFrame:
    """The channel of a recording that has only one in use is just a name."""
    channels = items["channel"].astype("Int64").fillna(0).astype(int)
    has_several = channels.groupby(items["recording"]).transform("nunique") > 1
    return items[["item", "recording", "start", "end"]].assign(ch=channels.where(has_several, 0))


def _read(path: Path) -> Sheet:
    if not path.is_file():
        raise InputError(f"there is no file {path}.")
    sheet, records = read_records(path, _LAYOUT, None)
    if (index := _LAYOUT.header_among(records)) is None:
        opening = enumerate(records[:MAX_TITLE_ROWS])
        index = next((n for n, record in opening if _LAYOUT.matches(record.cells)), None)
    if index is not None:
        return fill_sheet(sheet, records, _LAYOUT, index)
    if any(any(record.cells[1:]) for record in records):
        raise InputError(f"{path} has no header that names item or file.")
    return _listing(sheet, records)


def _taken(source: Any, what: str) -> Sheet:
    if isinstance(source, pd.Series) and source.index.name == "item":
        source = source.rename("predicted").to_frame()
    elif isinstance(source, pd.Series) and source.name in ("file", "recording"):
        source = source.to_frame()
    if not isinstance(source, pd.DataFrame | dict):
        if not np.iterable(source):
            raise InputError(f"{what} must be a DataFrame or a table's path.")
        records = [Record(n, [str(item)]) for n, item in enumerate(source, 1)]
        return _listing(Sheet(f"{what}, row"), records)
    try:
        frame = pd.DataFrame(source)
    except ValueError as fault:
        raise InputError(f"{what} is no table: {fault}.") from None
    is_index = "item" in frame.index.names and "item" not in frame
    records = records_of(frame.reset_index() if is_index else frame)
    return fill_sheet(Sheet(f"{what}, row"), records, _LAYOUT, 0)


def _listing(sheet: Sheet, records: list[Record]) -> Sheet:
    """Of items, one on each line, with no header."""
    return fill_sheet(sheet, [Record(0, ["item"]), *records], _LAYOUT, 0)
