"""Stops at a study's faulty rows, or skips them."""

from collections import defaultdict

from lungsound.core.errors import all_faults, listed
from lungsound.corpora.params import DataParams
from lungsound.corpora.sheets.sheet import Sheet
from lungsound.corpora.table.columns import columns_in_words
from lungsound.corpora.table.rows import Entry
from lungsound.corpora.table.sources import Study


def settle_faults(
    study: Study, entries: list[Entry], params: DataParams, warnings: list[str]
) -> int:
    """How many rows are skipped."""
    forgiven: dict[Sheet, set[int]] = defaultdict(set)
    for entry in (entry for entry in entries if entry.is_dropped):
        forgiven[entry.sheet].add(entry.row.number)
    faults = [fault for sheet in study.sheets for fault in sheet.faults(forgiven[sheet])]
    if not faults:
        return 0
    wanted = [entry for entry in entries if not entry.is_dropped]
    can_skip = len({entry.values.get("label") for entry in wanted if entry.is_sound} - {None}) > 1
    if params.faults == "skip" and can_skip:
        skipped = {sheet: sorted(sheet.blamed - forgiven[sheet]) for sheet in study.sheets}
        places = [f"{sheet.short_place} {listed(own)}" for sheet, own in skipped.items() if own]
        warnings.append(
            f"data.faults skips {listed(places)}. With data.faults=stop, the run says why."
        )
        return sum(map(len, skipped.values()))

    remedies = [text for text in study.sheets[0].warnings if "data.encoding" in text]
    if all("audio" in entry.faulty for entry in wanted):
        remedies.append("data.audio says which folder the audio is in.")
    remedies.append(columns_in_words(next(sheet for sheet in study.sheets if sheet.blamed)))
    if can_skip:
        remedies.append("-S data.faults=skip leaves faulty rows out, and marks the scores.")
    raise all_faults(faults, "\n  ".join(remedies))
