"""Which columns a user's table has."""

from collections.abc import Iterator

from lungsound.core.errors import InputError
from lungsound.core.names import letters
from lungsound.corpora.advice import column_rule, columns_setting
from lungsound.corpora.folders import AUDIO_SUFFIXES
from lungsound.corpora.params import DataParams
from lungsound.corpora.rules import parse_rule
from lungsound.corpora.sheets import cells, headings
from lungsound.corpora.sheets.layout import Layout
from lungsound.corpora.sheets.sheet import Sheet

SPELLINGS = {
    "audio": (
        "audiofile", "audiofilename", "audiopath", "file", "filename", "filepath", "path", "wav",
        "wavfile", "wavpath", "sound", "soundfile", "recordingfile", "wavname", "audioname",
        "recording", "recordingid", "record", "beginfile", "beginpath",
    ),
    "patient": headings.PATIENT,
    "label": (
        "class", "classlabel", "diagnosis", "disease", "condition", "category", "annotation",
        "target", "finding", "group", "type",
    ),
    "start": headings.START,
    "end": headings.END,
    "duration": ("deltatime",),
    "channel": ("ch", "chan", "channelno", "channelnumber", "channelid"),
    "device": ("stethoscope", "equipment", "recordingdevice", "recordingequipment", "recorder"),
    "split": ("set", "subset", "partition", "traintest", "datasplit"),
    "fold": ("foldno", "foldnumber", "foldid", "cvfold", "kfold"),
    "age": ("patientage",),
    "sex": ("gender", "patientsex"),
    "bmi": ("bodymassindex", "adultbmi"),
}  # fmt: skip

IGNORE = "ignore"
# There, `id` numbers the marks, and `sound` says what is heard.
_OF_LABEL_FILES = {
    name: tuple(word for word in others if word not in ("id", "sound"))
    for name, others in SPELLINGS.items()
}


def layout_of(params: DataParams, is_table: bool) -> Layout:
    """A label file needs neither a header nor a patient."""
    chosen: dict[str, str | None] = {}
    units, ignored = {}, []
    for rule in map(parse_rule, params.columns):
        name, _, unit = (part.strip(" )") for part in rule.name.lower().partition("("))
        if name == IGNORE:
            ignored += rule.values
        elif name not in SPELLINGS:
            known = ", ".join([*SPELLINGS, IGNORE])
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


def refuse_overlooked_audio(sheet: Sheet, layout: Layout, params: DataParams) -> None:
    """Without its files, a row would silently label more audio than it means."""
    if "audio" in {*sheet.headings, *layout.chosen} or not sheet.rows:
        return
    for heading, cell in zip(sheet.other_headings, sheet.rows[0].others, strict=True):
        if cell.lower().endswith(AUDIO_SUFFIXES):
            raise InputError(
                f"{sheet.place} {sheet.rows[0].number}: the column {heading!r} looks like audio. "
                f"If it is, add {columns_setting(params, column_rule('audio', heading))}, and if "
                f"not, {columns_setting(params, 'audio =')}"
            )


def doubts_on_columns(sheet: Sheet, params: DataParams) -> Iterator[str]:
    for name in ("patient", "label"):
        if sheet.ranks.get(name) == headings.GUESSED and is_filled(sheet, "audio"):
            yield (
                f"the column {sheet.headings[name]!r} was taken for the {name}. If it is something "
                "else, the scores are void; say which it is, as in "
                f"{columns_setting(params, column_rule(name, sheet.headings[name]))}"
                + (". With 'patient =', data.pattern gives the ids." if name == "patient" else "")
            )
    is_chosen = any(letters(parse_rule(rule).name) == "patient" for rule in params.columns)
    rivals = headings.matches(sheet.other_headings, {"patient": headings.PATIENT})
    for rival in [] if is_chosen else rivals.get("patient", []):
        if rival.rank < headings.GUESSED:
            heading = sheet.other_headings[rival.position]
            yield (
                f"the column {sheet.headings['patient']!r} was taken for the patient, and not "
                f"{heading!r}. To use that, add "
                f"{columns_setting(params, column_rule('patient', heading))}"
            )
    if is_filled(sheet, "split") and is_filled(sheet, "fold"):
        yield (
            "the table has both split and fold, and the official protocol follows split. "
            f"To follow fold, add {columns_setting(params, 'split =')}"
        )
    if sheet.units["age"] not in ("", *cells.YEARS_IN) and "age" in sheet.notes:
        years, months = (
            columns_setting(params, column_rule(f"age ({unit})", sheet.headings["age"]))
            for unit in ("years", "months")
        )
        yield f"if the ages are in months, add {months}, and if in years, {years}"
