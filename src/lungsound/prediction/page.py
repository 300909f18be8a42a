"""One self-contained page of predictions: the overview, and then each channel as a card."""

import hashlib
import itertools
import os
import shutil
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

import pandas as pd

from lungsound.core.audio_store import Track
from lungsound.core.items import PROPOSED_BY
from lungsound.features.spectra import band_edges
from lungsound.pages.editor import SOUND, csv_cells, editor_facts, page_parts
from lungsound.pages.media import sound_of
from lungsound.prediction import ensemble
from lungsound.prediction.audio_buffer import AudioBuffer
from lungsound.prediction.drawing import class_colours, marks_of, plot_of
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.grid import grid_of
from lungsound.prediction.labeller import Answered, Labelled
from lungsound.prediction.overview import Overview
from lungsound.prediction.request import MIXED
from lungsound.prediction.summary_printing import TEXT_COLUMNS, answer_first, in_words

MAX_HOURS = 2  # of all channels together; a browser holds the page whole
MAX_CHANNELS = 500
MOST_SAMPLES_HELD = 2**20


class Page:
    """The channels wait in the file `sections`, since the tables above them are known last."""

    def __init__(
        self, path: Path, sections: IO[bytes], model: Ensemble, overview: Overview, threshold: float
    ) -> None:
        self._parts = page_parts(Path(__file__).with_name("overview.html.j2"))
        self._sections, self._model, self._overview = sections, model, overview
        self._folder, self._threshold, about = path.absolute().parent, threshold, model.description
        self._colours, self._titles = class_colours(about), list[str]()
        self._band = band_edges(about.frontend, about.audio)
        self._warnings: list[tuple[int, str, str]] = []
        self._keys: list[str] = []
        self._editor = self._editor_facts()
        self._encoder = ThreadPoolExecutor(1)
        self._pending: Future[None] | None = None

    def add(self, answered: Answered, name: str) -> None:
        if answered.reason:
            self._wait()
            self._titles.append(name)
            number, fault = len(self._titles), answered.fault.replace(str(answered.file), name)
            self._warnings += [(number, name, fault.removeprefix(f"{name} "))] if fault else []
            _write(self._sections, self._parts.unjudged(number, name, answered.reason, fault))
        for result in answered.channels:
            self._titles.append(title := result.short_title)
            number, plot = len(self._titles), plot_of(result, self._band, self._threshold)
            self._warnings += [(number, title, f"{text}.") for text in result.warnings]
            heading = number, title, result.summary, result.warnings
            facts = self._card(answered.file, result)
            card = self._parts.card(*heading, plot, self._colours, facts, self._editor, SOUND)
            self._add_card(str(card), result.buffer)

    def _add_card(self, card: str, buffer: AudioBuffer) -> None:
        """Encoding takes as long as labelling, so a short sound's goes on beside the next file."""

        def write(track: Track) -> None:
            before, _, after = card.rpartition(SOUND)
            for part in itertools.chain([before], sound_of(track, buffer.rate), [after]):
                _write(self._sections, part)

        self._wait()
        if len(buffer) > MOST_SAMPLES_HELD:
            write(buffer)
        else:
            self._pending = self._encoder.submit(write, buffer[:])

    def _wait(self) -> None:
        if self._pending:
            self._pending.result()

    def _card(self, file: Path, result: Labelled) -> dict[str, Any]:
        """Its key changes with the sound and its marks, so that no change lands on another's."""
        marks, address = marks_of(result), _address(file, self._folder)
        heard = [address, result.channel, result.buffer.rms, [list(m.values())[:3] for m in marks]]
        self._keys.append(key := hashlib.sha256(ascii(heard).encode()).hexdigest()[:16])
        cells = [*self._overview.ids_of(file).values(), self._model.name, result.channel or MIXED]
        return {
            "key": key,
            "address": address,
            "cells": csv_cells(str(cell or "") for cell in cells),
            "start": 0,
            "end": result.buffer.seconds,
            "marks": marks,
        }

    def _editor_facts(self) -> dict[str, Any]:
        task, ids = self._model.description.task, self._overview.ids_of(Path())
        header = ",".join(["file", *ids, PROPOSED_BY, "channel", "start", "end", "label"])
        study = ascii([header, self._folder, self._keys])
        return editor_facts(study, task.outputs, header, draws=True, normal=task.normal)

    def close(self, file: IO[bytes], notes: Sequence[str]) -> None:
        """`notes` are of the whole run, such as the files that were not labelled."""
        recordings = self._overview.table("recordings").assign(file=self._titles)
        recordings.index += 1
        grid = patients = None
        about, editor = self._model.description, self._editor_facts()
        if self._overview.owners:
            table = self._overview.table("patients")
            grid = grid_of(recordings, table, self._colours, about.normal)
            worst = {row["patient"]: row["worst"] for row in grid["rows"]}
            table = table.drop(columns="file", errors="ignore").dropna(subset="patient")
            patients = _shown(table.set_index(table["patient"].map(worst).to_numpy()))
        opening = self._parts.opening(
            ensemble.summary(self._model),
            ensemble.caveats(self._model),
            ensemble.DISCLAIMER,
            grid,
            patients,
            _shown(recordings.drop(columns="channel")),
            [*((0, "", note) for note in notes), *self._warnings],
            self._colours,
            self._band,
            self._threshold,
            about.task.is_diagnosis,
            editor,
        )
        _write(file, opening)
        self._wait()
        self._sections.seek(0)
        shutil.copyfileobj(self._sections, file)
        _write(file, self._parts.closing(editor))


def _address(file: Path, folder: Path) -> str:
    """From the page, which may be passed on, and so should not name the user's folders."""
    try:
        return quote(os.fsencode(Path(os.path.relpath(file, folder)).as_posix()))
    except ValueError:  # it is on another drive
        return file.absolute().as_uri()


def _shown(table: pd.DataFrame) -> dict[str, Any]:
    """Its index is the number of each row's section."""
    table = answer_first(table)
    texts, values = in_words(table).to_numpy(), table.astype(object).fillna("").to_numpy()
    return {
        "columns": [
            (name if name == "p_abnormal" else name.replace("_", " "), name in TEXT_COLUMNS)
            for name in table
        ],
        "rows": list(zip(table.index, map(zip, texts, values), strict=True)),
    }


def _write(file: IO[bytes], text: str) -> None:
    file.write(text.encode(errors="backslashreplace"))
