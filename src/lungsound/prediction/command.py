"""The work of `lungsound predict`: labels to standard output, and all else to standard error."""

import io
import sys
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from lungsound.core.errors import InputError, explained, listed, printable, warn
from lungsound.prediction import about
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.exports import Exports
from lungsound.prediction.labeller import Labeller
from lungsound.prediction.overview import Grouping, Overview
from lungsound.prediction.printing import PRINTERS
from lungsound.prediction.recordings import find_files, open_file
from lungsound.prediction.request import Request
from lungsound.prediction.summary_printing import SummaryPrinter


@dataclass(frozen=True)
class Outputs:
    format: str
    events: bool
    plot: Path | None
    labels: Path | None
    grouping: Grouping


def label_files(model: Ensemble, paths: Sequence[Path], request: Request, outputs: Outputs) -> bool:
    """Whether every recording was labelled."""
    files, faults = find_files(paths)
    if outputs.format == "audacity" and len(files) > 1:
        raise InputError(
            "Audacity's labels are of one recording. For several, use --labels FOLDER."
        )
    has_page = bool(outputs.plot and outputs.plot.suffix.lower() == ".html")
    grouping = outputs.grouping.checked(outputs.events, has_page)
    notes: list[str] = []

    def note(message: str) -> None:
        notes.append(message)
        warn(message)

    _introduce(model)
    labeller = Labeller(model, request, files, note)
    overview = Overview(labeller.summariser, grouping.ids(files, paths, note))
    printer = (
        SummaryPrinter(outputs.format, overview, grouping.level, files)
        if grouping.level
        else PRINTERS[outputs.format](labeller.no_rows(), files, outputs.events)
    )
    exports = Exports(model, files, outputs.plot, outputs.labels)
    for fault in faults:
        _tell(f"error: {fault}")
    given = len(files) + len(faults)
    page_notes: list[str] = []
    with exports.opened(request, overview, page_notes):
        _prepare_stdout(is_for_people=outputs.format == "table")
        printer.open()
        for file in files:
            with ExitStack() as open_tapes:
                try:
                    with redirect_stdout(sys.stderr):  # a custom backbone may print
                        results = open_tapes.enter_context(labeller.labelling(open_file(file)))
                except (InputError, OSError) as fault:
                    faults.append(explained(fault))
                    _tell(f"error: {faults[-1]}")
                    continue
                for message in (message for result in results for message in result.messages):
                    warn(message)
                overview.add(file, results)
                printer.add(results)
                sys.stdout.flush()
                exports.add(file, results, notes)
        printer.close()
        page_notes += [*notes, *(f"Not labelled: {fault}" for fault in faults)]
    if exports.written:
        _tell(f"Wrote {listed(exports.written, 3)}.")
    if faults and given > 1:
        _tell(f"{len(faults)} of {given} could not be labelled.")
    return not faults


def _introduce(model: Ensemble) -> None:
    for line in [*about.summary(model), about.DISCLAIMER]:
        _tell(line)
    for caveat in about.caveats(model):
        warn(caveat)


def _prepare_stdout(is_for_people: bool) -> None:
    """Data is UTF-8 whatever the terminal's own encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if is_for_people else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def _tell(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)
