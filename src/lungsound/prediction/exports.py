"""The files that a prediction can also write: Audacity's labels, pictures, or a page."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from lungsound.core.errors import InputError, listed
from lungsound.core.files import replacing, write_text
from lungsound.prediction import about
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.labeller import Labelled
from lungsound.prediction.overview import Overview
from lungsound.prediction.printing import audacity_labels
from lungsound.prediction.recordings import open_file, short_names
from lungsound.prediction.request import Request

if TYPE_CHECKING:
    from lungsound.prediction.page import Page


class Exports:
    def __init__(
        self, model: Ensemble, files: Sequence[Path], plot: Path | None, labels: Path | None
    ) -> None:
        self._model, self._plot, self._labels = model, plot, labels
        self._stems = _distinct_stems(files)
        self._page: Page | None = None
        self.written: list[Path] = []
        # Audacity saves a user's corrections under the same names.
        if labels and (taken := [p for f in files if (p := self._label_file(labels, f)).exists()]):
            raise InputError(f"--labels would overwrite {listed(taken, 3)}. Give a new folder.")

    @contextmanager
    def opened(self, request: Request, overview: Overview, notes: list[str]) -> Iterator[None]:
        """`notes` may grow meanwhile; the page shows them as they stand at the end."""
        for folder in filter(None, [self._labels, self._plot and self._plot.parent]):
            folder.mkdir(parents=True, exist_ok=True)  # so that a bad place shows before any work
        if not self._plot or self._plot.suffix.lower() != ".html":
            yield
            return
        from lungsound.prediction.page import Page  # matplotlib is slow to import

        self._refuse_oversized_page(request)
        with (
            replacing(self._plot) as partial,
            partial.open("wb") as file,
            tempfile.TemporaryFile(dir=partial.parent) as sections,
        ):
            self._page = Page(sections, self._model, overview)
            yield
            self._page.close(file, notes)
        self.written.append(self._plot)

    def add(self, file: Path, results: Sequence[Labelled], notes: Sequence[str]) -> None:
        if self._labels:
            self.written.append(self._label_file(self._labels, file))
            write_text(self.written[-1], audacity_labels(results))
        if self._page:
            self._page.add(results)
        elif self._plot:
            self._add_picture(self._plot, file, results, notes)

    def _label_file(self, folder: Path, file: Path) -> Path:
        return folder / f"{self._stems[file]}.labels.txt"

    def _add_picture(
        self, path: Path, file: Path, results: Sequence[Labelled], notes: Sequence[str]
    ) -> None:
        from lungsound.prediction import picture

        if len(self._stems) > 1:
            path = path.with_stem(f"{path.stem}-{self._stems[file].replace('/', '-')}")
        doubts = [
            *notes,
            *(f"{own.short_title} {text}." for own in results for text in own.warnings),
        ]
        lines = [*about.caveats(self._model), *about.summary(self._model), *doubts]
        figure = picture.draw(results, self._model.description, [*lines, about.DISCLAIMER])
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
