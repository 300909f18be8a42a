"""The work of `lungsound predict`: labels to standard output, and all else to standard error."""

import io
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lungsound.core import errors
from lungsound.core.errors import InputError, listed, printable
from lungsound.core.files import require_writable
from lungsound.core.progress import progress_bar
from lungsound.prediction import ensemble
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.exports import Exports, is_page
from lungsound.prediction.labeller import INTERRUPTED, Answered, Labeller
from lungsound.prediction.overview import Grouping, Level, Overview
from lungsound.prediction.printing import PRINTERS
from lungsound.prediction.request import Request, find_files, open_file
from lungsound.prediction.summary_printing import SummaryPrinter

CLOSED_PIPE = 141  # the exit status that shells give to it


@dataclass(frozen=True)
class Outputs:
    format: str
    events: bool
    plot: Path | None
    labels: Path | None
    grouping: Grouping
    out: Path | None


def label_files(model: Ensemble, paths: Sequence[Path], request: Request, outputs: Outputs) -> int:
    """The exit status. Ctrl-C and a closed pipe end the work, and keep what is finished."""
    notes: list[str] = []

    def note(message: str) -> None:
        notes.append(message)
        _tell(f"warning: {message}")

    files, faults = find_files(paths, note)
    if outputs.format == "audacity" and len(files) > 1:
        raise InputError(
            "Audacity's labels are of one recording. For several, use --labels FOLDER."
        )
    grouping = outputs.grouping.checked(outputs.events, is_page(outputs.plot) or bool(outputs.out))
    _check_out(outputs, request)
    exports = Exports(model, files, outputs.plot, outputs.labels)
    _introduce(model)
    labeller = Labeller(model, request, files, note)
    overview = Overview(labeller.summariser, grouping.ids(files, paths, note))
    printer = (
        SummaryPrinter(outputs.format, overview, grouping.level, files)
        if grouping.level
        else PRINTERS[outputs.format](labeller, files, outputs.events)
    )
    for fault in faults:
        _tell(f"error: {fault}")
    page_notes = [f"Not labelled: {fault}" for fault in faults]
    given, done, status = len(files) + len(faults), 0, 0
    stdout = _Stdout(is_for_people=outputs.format == "table")

    events = [labeller.no_rows(True).assign(**overview.ids_of(Path()))]

    def record(answered: Answered) -> None:
        overview.add(answered)
        exports.add(answered, notes)
        stdout.write(lambda: printer.add(answered))
        if outputs.out:
            ids = overview.ids_of(answered.file)
            events.extend(table.assign(**ids) for table in labeller.tables_of(answered, True))

    with (
        exports.opened(request, overview, page_notes),
        progress_bar("predict", len(files), unit="file") as bar,
    ):
        stdout.write(printer.open)
        try:
            while done < len(files) and stdout.is_open:
                with (
                    redirect_stdout(sys.stderr),  # a custom backbone may print
                    labeller.labelling(files[done], open_file) as answered,
                    _uninterrupted(),
                ):
                    bar.clear()
                    faults += _report(answered)
                    record(answered)
                    done += 1
                    bar.update()
        except KeyboardInterrupt:
            status = errors.INTERRUPTED
        # Or a patient would seem normal whose other recordings were never heard.
        for file in files[done:]:
            record(Answered(file, reason=INTERRUPTED))
        bar.close()
        stdout.write(printer.close)
        cause = "Interrupted" if status else "The output was closed"
        ending = [f"{cause} after {done} of {len(files)} files. Their answers are kept."]
        ending = ending if status or not stdout.is_open else []
        page_notes += [*notes, *(ending if done < len(files) else [])]
    if outputs.out:
        levels: list[Level] = ["patients", "recordings"] if overview.owners else ["recordings"]
        tables: dict[str, pd.DataFrame] = {level: overview.table(level) for level in levels}
        tables["events"] = pd.concat([table for table in events if len(table)] or events[:1])
        chosen = "events" if outputs.events else grouping.level or "recordings"
        exports.save(outputs.out, tables, chosen, request.threshold)
    for line in ending:
        _tell(line)
    if exports.written:
        _tell(f"Wrote {listed(exports.written, 3)}.")
    if exports.spared:
        _tell(f"Nothing was judged for {listed(exports.spared, 3)}, which stays as it was.")
    if faults and given > 1:
        _tell(f"{len(faults)} of {given} could not be labelled.")
    return status or (int(bool(faults)) if stdout.is_open else CLOSED_PIPE)


def _check_out(outputs: Outputs, request: Request) -> None:
    if not (out := outputs.out):
        return
    require_writable(out, "--out")
    inputs = (path.expanduser() for path in (outputs.grouping.table, request.cycles) if path)
    if out.exists() and any(path.exists() and path.samefile(out) for path in inputs):
        raise InputError(f"--out would overwrite {out}, which this run reads. Give another file.")


class _Stdout:
    """Standard output, whose reader may leave early, as `head` does."""

    def __init__(self, is_for_people: bool) -> None:
        self._stream, self.is_open = sys.stdout, True
        if isinstance(sys.stdout, io.TextIOWrapper):  # data is UTF-8 on any terminal
            encoding = None if is_for_people else "utf-8"
            sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")

    def write(self, printing: Callable[[], None]) -> None:
        try:
            with redirect_stdout(self._stream):
                printing()
            self._stream.flush()
        except BrokenPipeError:
            self.is_open = False
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits for its end, so that no output has half of a recording."""
    presses = []
    before = signal.signal(signal.SIGINT, lambda *_: presses.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if presses:
        signal.raise_signal(signal.SIGINT)


def _report(answered: Answered) -> list[str]:
    """Tells of its warnings and its fault, and returns the latter."""
    for result in answered.channels:
        for message in result.messages:
            _tell(f"warning: {message}")
    if answered.fault:
        _tell(f"error: {answered.fault}")
    return [answered.fault] if answered.fault else []


def _introduce(model: Ensemble) -> None:
    for line in [*ensemble.summary(model), ensemble.DISCLAIMER]:
        _tell(line)
    for caveat in ensemble.caveats(model):
        _tell(f"warning: {caveat}")


def _tell(message: str) -> None:
    with suppress(BrokenPipeError):  # it may share standard output's pipe
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)
