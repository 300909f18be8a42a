"""Which columns a user's table has."""

from collections.abc import Iterator, Sequence

from lungsound.audio.folders import AUDIO_SUFFIXES
from lungsound.core.errors import InputError, listed
from lungsound.core.names import letters
from lungsound.corpora.params import CHOOSING_COLUMNS, DataParams, parse_clause, setting
from lungsound.corpora.table.patients import HOW_TO_NAME_PATIENTS
from lungsound.tables import cells, header
from lungsound.tables.header import HeaderError, Layout
from lungsound.tables.sheet import Sheet

SPELLINGS = {
    "audio": (
        "audiofile", "audiofilename", "audiopath", "file", "filename", "filepath", "path", "wav",
        "wavfile", "wavpath", "sound", "soundfile", "recordingfile", "wavname", "audioname",
        "recording", "recordingid", "record", "beginfile", "beginpath",
    ),
    "patient": header.PATIENT,
    "label": (
        "class", "classlabel", "diagnosis", "disease", "condition", "category", "annotation",
        "eventlabel", "target", "finding", "group", "type",
    ),
    "start": header.START,
    "end": header.END,
    "duration": ("deltatime",),
    "channel": ("ch", "chan", "channelno", "channelnumber", "channelid"),
    "device": ("stethoscope", "equipment", "recordingdevice", "recordingequipment", "recorder"),
    "split": ("set", "subset", "partition", "traintest", "datasplit"),
    "fold": ("foldno", "foldnumber", "foldid", "cvfold", "kfold"),
    "age": ("patientage",),
    "sex": ("gender", "patientsex"),
    "bmi": ("bodymassindex", "adultbmi"),
}  # fmt: skip

IGNORE, KEEP = "ignore", "keep"
# There, `id` numbers the marks, and `sound` says what is heard.
_OF_LABEL_FILES = {
    name: tuple(word for word in others if word not in ("id", "sound"))
    for name, others in SPELLINGS.items()
}


def layout_of(params: DataParams, is_table: bool) -> Layout:
    """A label file needs neither a header nor a patient."""
    chosen: dict[str, str | None] = {}
    units, ignored = {}, []
    for rule in map(parse_clause, params.columns):
        name, _, unit = (part.strip(" )") for part in rule.name.lower().partition("("))
        if name == IGNORE:
            ignored += rule.values
        elif name == KEEP:
            continue
        elif name not in SPELLINGS:
            known = ", ".join([*SPELLINGS, IGNORE, KEEP])
            raise InputError(f"data.columns names {rule.name}, but takes {known}.")
        elif unit not in ("", *(cells.YEARS_IN if name == "age" else cells.TIME_UNITS)):
            raise InputError(
                f"data.columns has {rule.name}, but times take s, ms, min or samples, and age "
                "takes years, months, weeks or days."
            )
        else:
            chosen[name], units[name] = rule.values[0] if rule.values else None, unit
    needs_patient = is_table and chosen.get("patient", "") is not None and not params.pattern
    required = ("patient", "label") if needs_patient else ("label",)
    return Layout(
        SPELLINGS if is_table else _OF_LABEL_FILES, required, is_table, chosen, units, ignored
    )


def is_filled(sheet: Sheet, name: str) -> bool:
    return name in sheet.headings and not all(map(cells.is_missing, sheet.column(name)))


def kept_headings(params: DataParams) -> list[str]:
    rules = map(parse_clause, params.columns)
    return [heading for rule in rules if rule.name.lower() == KEEP for heading in rule.values]


def with_headings(fault: HeaderError, layout: Layout) -> InputError:
    """What the header holds, and the settings that there are."""
    shown = listed([repr(cell[:40]) for cell in fault.header if cell], 30)
    lacking = set(layout.required) - set(layout.matches(fault.header))
    remedy = HOW_TO_NAME_PATIENTS if lacking == {"patient"} else CHOOSING_COLUMNS
    return InputError(f"{fault} Its first row holds {shown}. {remedy}")


def columns_in_words(sheet: Sheet) -> str:
    taken = [
        f"{heading!r} as {name}" for name, heading in sheet.headings.items() if heading != name
    ]
    others = listed(list(map(repr, sheet.other_headings)), 30)
    found = [f"It read {listed(taken)}."] if taken else []
    found += [f"It did not read {others}."] if others else []
    return " ".join([*found, CHOOSING_COLUMNS])


def refuse_empty_labels(sheets: Sequence[Sheet]) -> None:
    """The labels are then most likely in another column."""
    having = [sheet for sheet in sheets if sheet.rows]
    if having and not any(cell for sheet in having for cell in sheet.column("label")):
        sheet = having[0]
        raise InputError(
            f"{sheet.place.rpartition(',')[0]}: the column {sheet.headings.get('label')!r} was "
            f"taken for the label, and is empty in every row. {columns_in_words(sheet)}"
        )


def refuse_overlooked_audio(sheet: Sheet, layout: Layout) -> None:
    """Without its files, a row would silently label more audio than it means."""
    if "audio" in {*sheet.headings, *layout.chosen} or not sheet.rows:
        return
    for heading, cell in zip(sheet.other_headings, sheet.rows[0].others, strict=True):
        if cell.lower().endswith(AUDIO_SUFFIXES):
            raise InputError(
                f"{sheet.place} {sheet.rows[0].number}: the column {heading!r} names audio, but no "
                f"column is headed so. Choose one with {setting('columns', 'audio = HEADING')}, or "
                f"none with {setting('columns', 'audio =')}"
            )


def settle_patients(sheet: Sheet, params: DataParams, is_split: bool) -> None:
    """A heading such as `id` may as well number the files, so it never names their patients."""
    if sheet.ranks.get("patient") != header.GUESSED or not is_filled(sheet, "audio"):
        return
    if params.pattern:
        sheet.release("patient")
    elif is_split:
        raise vague_patients(sheet)
    else:
        sheet.warnings.append(
            f"the column {sheet.headings['patient']!r} was taken for the patient, over whom the "
            f"intervals are drawn. {HOW_TO_NAME_PATIENTS}"
        )


def vague_patients(sheet: Sheet) -> InputError:
    return InputError(
        f"{sheet.place.rpartition(',')[0]}: the column {sheet.headings['patient']!r} could number "
        f"the patients or the recordings. {HOW_TO_NAME_PATIENTS}"
    )


def doubts_on_columns(sheet: Sheet, params: DataParams) -> Iterator[str]:
    if sheet.ranks.get("label") == header.GUESSED and is_filled(sheet, "audio"):
        yield f"the label's heading is vague. {columns_in_words(sheet)}"
    is_chosen = any(letters(parse_clause(rule).name) == "patient" for rule in params.columns)
    rivals = header.matches(sheet.other_headings, {"patient": header.PATIENT})
    for rival in [] if is_chosen or "patient" not in sheet.headings else rivals.get("patient", []):
        if rival.rank < header.GUESSED:
            yield (
                f"the column {sheet.headings['patient']!r} was taken for the patient, and not "
                f"{sheet.other_headings[rival.position]!r}. To choose, add "
                f"{setting('columns', 'patient = HEADING')}"
            )
    if is_filled(sheet, "split") and is_filled(sheet, "fold"):
        yield (
            "the table has both split and fold, and the official protocol follows split. "
            f"To follow fold, add {setting('columns', 'split =')}"
        )
    if sheet.units["age"] not in ("", *cells.YEARS_IN) and "age" in sheet.notes:
        example = setting("columns", "age (months) = HEADING")
        yield f"data.columns gives the ages' unit, as in {example}"
