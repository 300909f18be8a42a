"""Stops at a study's faulty rows, with the settings that would let it run, or skips them."""

from collections import defaultdict

from lungsound.core.errors import all_faults, listed
from lungsound.corpora.advice import column_rule, columns_setting
from lungsound.corpora.params import DataParams
from lungsound.corpora.sheets.sheet import Sheet
from lungsound.corpora.table.columns import IGNORE
from lungsound.corpora.table.rows import Entry
from lungsound.corpora.table.sources import Study


def settle_faults(
    study: Study,
    entries: list[Entry],
    times_rules: list[str],
    telling: list[str],
    params: DataParams,
    warnings: list[str],
) -> int:
    """How many rows are skipped. `telling` are the headings in which rival rows differ."""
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

    remedies = [
        w
        for s in study.sheets[:1]
        for w in s.warnings
        if "data.encoding" in w or "could be times" in w
    ]
    if all("audio" in entry.faulty for entry in wanted):
        remedies.append("If the audio is in another folder, set data.audio to it.")
    faulty = {name for entry in wanted for name in entry.faulty}
    rules = [f"{name} =" for name in ("channel", "device", "split", "fold") if name in faulty]
    rules += [*times_rules, *(column_rule(IGNORE, heading) for heading in telling)]
    if rules:
        aim = (
            "To do without these columns"
            if all(r.endswith("=") or r.startswith(IGNORE) for r in rules)
            else "If the columns mean this"
        )
        remedies.append(f"{aim}, add {columns_setting(params, *rules)}")
    if can_skip:
        remedies.append("To leave out the faulty rows, add -S data.faults=skip")
    raise all_faults(faults, "\n  ".join(remedies))
