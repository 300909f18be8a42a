"""A user's own study: a CSV, TSV or xlsx table with a row per cycle, per file or per patient."""

import re
from collections import defaultdict
from pathlib import Path

import pandas as pd

from lungsound.core.errors import InputError, listed, raise_if_any
from lungsound.core.items import ITEM_COLUMNS, MEASURED_COLUMNS, SPLIT_COLUMNS
from lungsound.core.names import folded, natural_order
from lungsound.core.task import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.params import DataParams
from lungsound.corpora.rules import parse_rule
from lungsound.corpora.sheets.rows import Sheet
from lungsound.corpora.table.audio import AudioFolder
from lungsound.corpora.table.items import ItemBuilder, channel_in_name
from lungsound.corpora.table.matching import Matcher
from lungsound.corpora.table.rows import Entry, read_entries

_USUAL_NORMAL = ("normal", "healthy")


def read_study(path: Path, audio: Path | None, params: DataParams) -> Corpus:
    """The task has every label of the table, also those of patients without audio."""
    if audio and not audio.is_dir():
        raise InputError(f"data.audio: there is no folder {audio}. Give the audio's folder.")
    sheet, entries = read_entries(path, params)
    folder = AudioFolder(audio or path.parent, path.parent)
    builder = ItemBuilder(folder, entries)
    has_audio_column = any("audio" in entry.values for entry in entries)
    owned, faults = ({}, []) if has_audio_column else _by_patient(sheet, entries, folder, params)
    for entry in entries:
        files = []
        with sheet.blaming(entry.row):
            files = _files_of(entry, folder, owned)
        for file in files:
            with sheet.blaming(entry.row):
                builder.add(entry, file)
        builder.refuse_too_many()
    raise_if_any(
        sheet.faults() + faults, " ".join(w for w in sheet.warnings if "data.encoding" in w)
    )

    rows = builder.rows()
    labels = sorted({entry.values["label"] for entry in entries}, key=natural_order)
    normal = _normal_label(labels, params)
    has_times = any("start" in entry.values for entry in entries)
    classes = (normal, *(label for label in labels if label != normal))
    items = pd.DataFrame([row for row, _ in rows], columns=[*ITEM_COLUMNS, "split", "fold"])
    items = items.astype({"channel": "Int64", "fold": "Int64", "age": float, "bmi": float})
    others = pd.DataFrame(
        [e.row.others for _, e in rows], columns=_free_names(sheet.other_headings)
    )
    return Corpus(
        description=f"table {path.name}",
        task=Task("own labels", classes, normal, "cycle" if has_times else "recording"),
        items=items.join(others),
        audio=builder.audio,
        files={path.name: path} | {folder.name_of(file): file for file in builder.audio.values()},
        warnings=sheet.warnings + builder.warnings(),
    )


def _files_of(entry: Entry, folder: AudioFolder, owned: dict[str, list[Path]]) -> list[Path]:
    if "audio" in entry.values:
        return _of_its_channel(entry, folder.find(entry.values["audio"]))
    files = owned.get(entry.values.get("patient", ""), [])
    if "start" in entry.values and len(files) > max(1, len(_channels_named(files))):
        raise ValueError(
            f"it has times, but its patient has {len(files)} files. Name one in a column audio"
        )
    return _of_its_channel(entry, files)


def _of_its_channel(entry: Entry, files: list[Path]) -> list[Path]:
    """A row's channel picks among files that each have one in their name."""
    wanted = entry.values.get("channel")
    if not isinstance(wanted, int) or len(files) < 2 or not (named := _channels_named(files)):
        return files
    if wanted not in named:
        raise ValueError(f"channel is {wanted}, but none of its files has that in its name")
    return [file for file in files if channel_in_name(file) == wanted]


def _channels_named(files: list[Path]) -> set[int | None]:
    return {channel_in_name(file) for file in files} - {None}


def _by_patient(
    sheet: Sheet, entries: list[Entry], folder: AudioFolder, params: DataParams
) -> tuple[dict[str, list[Path]], list[str]]:
    """Each patient's files, and a fault for those that could be several patients'."""
    patients = list(dict.fromkeys(e.values["patient"] for e in entries if "patient" in e.values))
    matcher, owned = Matcher(patients, params.pattern), defaultdict(list)
    strays, ambiguous = [], []
    for file in folder.files:
        name = folder.name_of(file)
        match matcher.patients_of(name):
            case []:
                strays.append(name)
            case [patient]:
                owned[patient].append(file)
            case several:
                ambiguous.append(f"{name} ({' or '.join(several)})")
    remedy = r"data.pattern says where the id is, as in '^(\d+)_'."
    if ambiguous:
        return owned, [f"these files could be of several patients: {listed(ambiguous)}. {remedy}"]
    if not folder.files:
        return owned, [f"{folder.root} holds no audio. Set data.audio to the audio's folder."]
    if not owned:
        return owned, [
            f"no file in {folder.root} ({listed(strays, 3)}) has the id of a patient "
            f"({listed(patients, 3)}). {remedy} Or add a column audio."
        ]
    if silent := [patient for patient in patients if patient not in owned]:
        sheet.warnings.append(
            f"{len(silent)} of the table's {len(patients)} patients have no audio, and are left "
            f"out: {listed(silent, 50)}."
        )
    if strays:
        sheet.warnings.append(
            f"{len(strays)} of the {len(folder.files)} audio files are of no patient in the table, "
            f"and are left out: {listed(strays, 50)}."
        )
    return owned, []


def _normal_label(labels: list[str], params: DataParams) -> str:
    """One of the table's own labels. A class that it is merged into counts as normal in turn."""
    known = {folded(label): label for label in labels}
    for rule in map(parse_rule, params.merge):
        if members := [known[folded(value)] for value in rule.values if folded(value) in known]:
            known.setdefault(folded(rule.name), members[0])
    wanted = [params.normal] if params.normal else _USUAL_NORMAL
    if len(found := {known[folded(name)] for name in wanted if folded(name) in known}) == 1:
        return found.pop()
    raise InputError(
        f"data.normal is {params.normal or 'empty'}, but must name the label that counts as "
        f"normal. The table has {listed(labels, 20)}."
    )


def _free_names(headings: list[str]) -> list[str]:
    """The table's other columns, under plain names that none of ours has."""
    names = [*ITEM_COLUMNS, *SPLIT_COLUMNS, *MEASURED_COLUMNS]
    for heading in headings:
        name = re.sub(r"[\W_]+", "_", folded(heading)).strip("_") or "column"
        while name in names:
            name += "_2"
        names.append(name)
    return names[len(names) - len(headings) :]
