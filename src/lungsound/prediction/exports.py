"""The files that a prediction can also write: Audacity's labels, pictures, a page or tables."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import pandas as pd

from lungsound import __version__
from lungsound.core.errors import InputError, listed
from lungsound.core.files import nearest_folder, replacing, require_writable, write_text
from lungsound.prediction import ensemble
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.labeller import Answered, Labelled
from lungsound.prediction.overview import Overview
from lungsound.prediction.printing import audacity_labels
from lungsound.prediction.request import Request, open_file, short_names
from lungsound.prediction.saving import save_tables
from lungsound.tasks.pooling import THRESHOLD

if TYPE_CHECKING:
    from lungsound.prediction.page import Page


class Exports:
    """It checks every path when it is made, before any work."""

    def __init__(
        self, model: Ensemble, files: Sequence[Path], plot: Path | None, labels: Path | None
    ) -> None:
        self._model, self._plot, self._labels = model, plot, labels
        self._names, self._stems = short_names(files), _distinct_stems(files)
        self._page: Page | None = None
        self._has_labels = False
        self.written: list[Path] = []
        self.spared: list[Path] = []  # good files, which a run that judged nothing leaves alone
        # Audacity saves a user's corrections under the same names.
        if labels and (taken := [p for f in files if (p := self._label_file(labels, f)).exists()]):
            raise InputError(f"--labels would overwrite {listed(taken, 3)}. Give a new folder.")
        for file in files:
            if labels:
                require_writable(self._label_file(labels, file), "--labels")
            if plot:
                require_writable(plot if is_page(plot) else self._picture(plot, file), "--plot")

    @contextmanager
    def opened(self, request: Request, overview: Overview, notes: list[str]) -> Iterator[None]:
        """`notes` may grow meanwhile; the page shows them as they stand at the end."""
        if not (self._plot and is_page(self._plot) and self._stems):
            yield
            return
        from lungsound.prediction.page import Page

        self._refuse_oversized_page(request)
        with tempfile.TemporaryFile(dir=nearest_folder(self._plot)) as sections:
            self._page = Page(
                self._plot, sections, self._model, overview, request.threshold or THRESHOLD
            )
            yield
            if self._may_write(self._plot, self._has_labels):
                with replacing(self._plot) as partial, partial.open("wb") as file:
                    self._page.close(file, notes)
                self.written.append(self._plot)

    def add(self, answered: Answered, notes: Sequence[str]) -> None:
        self._has_labels |= answered.is_judged
        if self._labels and answered.is_judged:  # an empty file would say that all is normal
            path = self._label_file(self._labels, answered.file)
            write_text(path, audacity_labels(answered.channels))
            self.written.append(path)
        if self._page:
            self._page.add(answered, self._names[answered.file])
        elif self._plot and answered.channels:
            path = self._picture(self._plot, answered.file)
            if self._may_write(path, answered.is_judged):
                self._add_picture(path, answered.channels, notes)

    def save(
        self, path: Path, tables: dict[str, pd.DataFrame], chosen: str, threshold: float | None
    ) -> None:
        facts = {
            "model": self._model.name,
            "lungsound": __version__,
            "threshold": threshold or THRESHOLD,
            "about": " ".join(ensemble.summary(self._model)),
            "caveats": " ".join([*ensemble.caveats(self._model), ensemble.DISCLAIMER]),
        }
        if self._may_write(path, self._has_labels):
            save_tables(path, tables | {"model": pd.DataFrame([facts])}, chosen)
            self.written.append(path)

    def _may_write(self, path: Path, has_labels: bool) -> bool:
        if is_spared := path.exists() and not has_labels:
            self.spared.append(path)
        return not is_spared

    def _label_file(self, folder: Path, file: Path) -> Path:
        return folder / f"{self._stems[file]}.labels.txt"

    def _picture(self, path: Path, file: Path) -> Path:
        if len(self._stems) == 1:
            return path
        return path.with_stem(f"{path.stem}-{self._stems[file].replace('/', '-')}")

    def _add_picture(self, path: Path, results: Sequence[Labelled], notes: Sequence[str]) -> None:
        from lungsound.prediction import picture

        doubts = [
            *notes,
            *(f"{result.short_title} {text}." for result in results for text in result.warnings),
        ]
        lines = [*ensemble.caveats(self._model), *ensemble.summary(self._model), *doubts]
        figure = picture.draw(results, self._model.description, [*lines, ensemble.DISCLAIMER])
        with replacing(path) as partial, partial.open("wb") as target:
            picture.save(figure, target, path.suffix[1:].lower())
        self.written.append(path)

    def _refuse_oversized_page(self, request: Request) -> None:
        from lungsound.prediction.page import MAX_CHANNELS, MAX_HOURS

        channels, seconds = 0, 0.0
        for file in self._stems:
            with suppress(InputError, OSError):  # told when its turn comes
                count = len(request.channels(recording := open_file(file)))
                channels, seconds = channels + count, seconds + count * recording.header.seconds
            if channels > MAX_CHANNELS or seconds > MAX_HOURS * 3600:
                raise InputError(
                    f"a page holds at most {MAX_CHANNELS} channels and {MAX_HOURS} hours of sound. "
                    "Label fewer recordings at a time, or plot to .png."
                )


def is_page(plot: Path | None) -> bool:
    return bool(plot and plot.suffix.lower() == ".html")


def _distinct_stems(files: Sequence[Path]) -> dict[Path, str]:
    """Names for their outputs, distinct also when flattened or on a disk that ignores case."""
    names = {file: PurePosixPath(name.lstrip("/")) for file, name in short_names(files).items()}
    stems = {file: str(name.with_suffix("")) for file, name in names.items()}
    uses: Counter[str] = Counter()
    for file, stem in stems.items():
        while uses[key := stems[file].replace("/", "-").casefold()]:
            uses[key] += 1
            stems[file] = f"{stem}-{uses[key]}"
        uses[key] += 1
    return stems
