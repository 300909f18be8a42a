"""One self-contained page of predictions: the summaries, and then each channel with a player."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import pandas as pd

from lungsound.evaluation.templates import load_template
from lungsound.features.spectra import band_edges
from lungsound.pages.media import SHARED_PARTS, sound_of
from lungsound.prediction import ensemble, printing
from lungsound.prediction.drawing import class_colours, plot_of
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.labeller import Answered
from lungsound.prediction.overview import Overview
from lungsound.prediction.summary_printing import TEXT_COLUMNS, answer_first, in_words

MAX_HOURS = 2  # of all channels together; a browser holds the page whole
MAX_CHANNELS = 500
_TEMPLATE = Path(__file__).with_name("page.html.j2")


class Page:
    """The channels wait in the file `sections`, since the tables above them are known last."""

    def __init__(self, sections: IO[bytes], model: Ensemble, overview: Overview) -> None:
        self._parts: Any = load_template(_TEMPLATE, SHARED_PARTS).module
        self._sections, self._model, self._overview = sections, model, overview
        self._colours, self._titles = class_colours(model.description), list[str]()
        self._band = band_edges(model.description.frontend, model.description.audio)
        self._warnings: list[tuple[int, str, str]] = []

    def add(self, answered: Answered, name: str) -> None:
        if answered.reason:
            self._titles.append(name)
            number, fault = len(self._titles), answered.fault.replace(str(answered.file), name)
            self._warnings += [(number, name, fault.removeprefix(f"{name} "))] if fault else []
            _write(self._sections, self._parts.unjudged(number, name, answered.reason, fault))
        for result in answered.channels:
            self._titles.append(title := result.short_title)
            number, colours, buffer = len(self._titles), self._colours, result.buffer
            self._warnings += [(number, title, f"{text}.") for text in result.warnings]
            verdict = in_words(pd.DataFrame([self._overview.summariser.row(result.summary)]))
            facts = (
                dict(verdict.iloc[0], heard=result.summary.heard),
                result.warnings,
                plot_of(result, self._band),
                colours,
            )
            _write(self._sections, self._parts.before_sound(number, title, *facts))
            for part in sound_of(buffer, buffer.rate):
                _write(self._sections, part)
            events = [
                (e["start"], e["end"], *printing.in_words(e), printing.pitch_in_words(e))
                for e in printing.listing(result)
            ]
            _write(self._sections, self._parts.after_sound(events, colours))

    def close(self, file: IO[bytes], notes: Sequence[str]) -> None:
        """`notes` are of the whole run, such as the files that were not labelled."""
        recordings = self._overview.table("recordings").assign(file=self._titles)
        recordings.index += 1
        patients = None
        if self._overview.patients:
            firsts = recordings.drop_duplicates("patient").index
            patients = _shown(self._overview.table("patients").set_index(firsts))
        opening = self._parts.opening(
            ensemble.summary(self._model),
            ensemble.caveats(self._model),
            ensemble.DISCLAIMER,
            patients,
            _shown(recordings.drop(columns="channel")),
            [*((0, "", note) for note in notes), *self._warnings],
            self._colours,
            dict(zip(("low", "high"), map(round, self._band), strict=True)),
            self._model.description.task.is_diagnosis,
        )
        _write(file, opening)
        self._sections.seek(0)
        shutil.copyfileobj(self._sections, file)
        _write(file, self._parts.closing())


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
