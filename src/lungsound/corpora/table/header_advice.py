"""Works out a setting for a table whose header cannot be read. The user confirms the guess."""

import itertools

from lungsound.core.errors import InputError, listed
from lungsound.core.names import folded, words
from lungsound.corpora.advice import column_rule, columns_setting
from lungsound.corpora.folders import AUDIO_SUFFIXES
from lungsound.corpora.params import DataParams
from lungsound.corpora.sheets.layout import HeaderError, Layout
from lungsound.corpora.table.normal import LIKELY_NORMAL

_ROWS_SAMPLED = 1000


def with_advice(fault: HeaderError, layout: Layout, params: DataParams) -> InputError:
    header, found = fault.header, layout.matches(fault.header)
    shown = listed([repr(cell[:40]) for cell in header if cell], 30)
    if any(
        cell.lower().endswith(AUDIO_SUFFIXES) or folded(cell) in LIKELY_NORMAL for cell in header
    ):
        return InputError(f"{fault} It opens with {shown}. Add a first row of headings.")
    columns = list(itertools.zip_longest(*fault.rows[:_ROWS_SAMPLED], fillvalue=""))
    taken = {own[0].position for own in found.values()}
    free = {n: own for n, own in enumerate(columns[: len(header)]) if header[n] and n not in taken}
    guesses = {name: own[0].position for name, own in found.items() if len(own) > 1}
    wanted = [name for name, heading in layout.chosen.items() if heading]
    lacking = [
        name
        for name in layout.spellings
        if name in (*layout.required, *wanted) and name not in found
    ]
    for name, likeness in (("audio", _as_audio), ("label", _as_label), ("patient", _as_patient)):
        scores = {n: likeness(header[n], own) for n, own in free.items()}
        is_needed = name in lacking or (name == "audio" and name not in {*found, *layout.chosen})
        if is_needed and max(scores.values(), default=0) > 0:
            del free[guesses.setdefault(name, max(scores, key=scores.__getitem__))]
    if not layout.needs_header and "start" not in found:  # a label file's first two numbers
        timed = [n for n, own in free.items() if all(cell[:1].isdigit() for cell in own)]
        guesses |= dict(zip(("start", "end"), timed, strict=False)) if timed[1:] else {}
    if any(header.count(header[n]) > 1 for n in guesses.values()):
        return InputError(f"{fault} Give each column a heading of its own.")
    rules = [column_rule(name, header[n]) for name, n in guesses.items()]
    rules += [f"{name} =" for name in lacking if name not in guesses]
    if "label =" in rules:
        return InputError(f"{fault} Its headings are {shown}. Add a column label.")
    advice = f"Say which is which, as in {columns_setting(params, *rules)}"
    if "patient" in lacking and "audio" in {*found, *guesses}:
        alone = [rule for rule in rules if not rule.startswith("patient")]
        advice = (f"{advice}. " if rules != [*alone, "patient ="] else "") + (
            "If the files' names hold the patients' ids, set data.pattern. To take each file as a "
            f"patient of its own, which lets a person be on both sides of a split, add "
            f"{columns_setting(params, *alone, 'patient =')}"
        )
    elif "patient =" in rules:
        advice = "Add a column patient or audio."
    return InputError(f"{fault} Its headings are {shown}. {advice}")


def _as_audio(_: str, cells: tuple[str, ...]) -> float:
    return sum(cell.lower().endswith(AUDIO_SUFFIXES) for cell in cells)


def _as_label(_: str, cells: tuple[str, ...]) -> float:
    """A label for normal tells most, then words, then few values."""
    values = {folded(cell) for cell in cells if cell}
    if len(values) < 2:
        return 0.01 * len(values)
    has_words = any(len(value) > 2 and value[0].isalpha() for value in values)
    if not has_words and len(values) == len(cells):  # a running number or a measure
        return 0
    return 2 * bool(values & {"normal", "healthy"}) + has_words + 1 / len(values)


def _as_patient(heading: str, cells: tuple[str, ...]) -> float:
    """A heading with `id` tells most, then many values that are no measurements."""
    values = {cell for cell in cells if cell and "." not in cell}
    return bool({"id", "code", "mrn", "no"} & {*words(heading)}) + (len(values) > 2) * len(
        values
    ) / len(cells)
