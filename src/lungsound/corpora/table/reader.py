"""A user's own study, with a row or a mark for each cycle, file or patient."""

import os
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

from lungsound.core.errors import InputError, all_faults
from lungsound.core.names import natural_order
from lungsound.core.task import OWN_LABELS, Task, Unit
from lungsound.core.vocabulary import NORMAL
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.lookalikes import doubts_on_devices, doubts_on_patients
from lungsound.corpora.params import DataParams
from lungsound.corpora.selection import renaming
from lungsound.corpora.sheets.sheet import Sheet, warnings_of
from lungsound.corpora.table import times
from lungsound.corpora.table.columns import doubts_on_columns
from lungsound.corpora.table.faults import settle_faults
from lungsound.corpora.table.files import blame_times_without_files, files_of_entries
from lungsound.corpora.table.items import Item, ItemBuilder
from lungsound.corpora.table.normal import names_normal, normal_label
from lungsound.corpora.table.patients import patients_by_file
from lungsound.corpora.table.rivals import without_overlaps, without_repeats
from lungsound.corpora.table.rows import Entry, read_entries
from lungsound.corpora.table.sources import Study


def read_study(study: Study, params: DataParams, detects: bool = False) -> Corpus:
    """The task has every label of the study, also those without audio."""
    entries, folder, warnings = read_entries(study.sheets, params), study.folder, [*study.warnings]
    doubts = [text for sheet in study.sheets for text in doubts_on_columns(sheet, params)]
    try:
        files = files_of_entries(entries, folder, params, warnings)
    except InputError as fault:  # the wrong column may have been taken for the ids
        raise all_faults([str(fault), *doubts]) from None
    mending = _settle_times(study, files, params)
    blame_times_without_files(files)
    patients = _patients_of_files(study, files, params, warnings)
    builder = ItemBuilder(folder, entries)
    for entry in entries:
        builder.add(entry, files[entry], patients)

    items, counts = builder.items, _label_counts(entries)
    if detects and any(item.is_timed for item in items) and not names_normal(counts, params):
        counts[NORMAL] = 0  # all that is not marked
    if not study.is_table and items:
        items = without_overlaps(items, _normal_labels(counts, params))
    items, telling = without_repeats(items)
    skipped = settle_faults(study, entries, mending, telling, params, warnings)
    items = [item for item in items if item.entry.is_sound]
    if not detects:
        _note_untimed(items)

    for item in (item for item in items if item.values["label"] != item.entry.values["label"]):
        counts.update([item.values["label"]])  # joined from several
    normal = normal_label(labels := sorted(counts, key=natural_order), counts, params)
    classes = (normal, *(label for label in labels if label != normal))
    unit: Unit = "cycle" if any(item.is_timed for item in items) else "recording"
    table = builder.table(items)
    audio = {recording: builder.audio[recording] for recording in table["recording"].unique()}
    notes = ["each file taken as a patient"] * bool(patients and not params.pattern)
    notes += [f"without {skipped} faulty row(s)"] * bool(skipped)
    doubts += doubts_on_devices(table) + (
        doubts_on_patients(table) if params.pattern or not patients else []
    )
    # Label files of one name differ by their folders, but the study's own folder may move.
    root = (
        os.path.commonpath([file.parent for file in study.files.values()]).rstrip(os.sep) + os.sep
    )
    return Corpus(
        description=", ".join([study.description, *notes]),
        task=Task(OWN_LABELS, classes, normal, "event" if detects else unit),
        items=table,
        audio=audio,
        files=study.files | {folder.name_of(file): file for file in audio.values()},
        warnings=[
            *warnings_of(study.sheets),
            *dict.fromkeys(doubts),
            *warnings,
            *builder.warnings(),
        ],
        places={name: place.removeprefix(root) for name, place in builder.places.items()},
    )


def _settle_times(study: Study, files: dict[Entry, list[Path]], params: DataParams) -> list[str]:
    """Rules of `data.columns` that would mend the times of most sheets."""
    entries: dict[Sheet, list[Entry]] = defaultdict(list)
    for entry in (entry for entry, own in files.items() if own):
        entries[entry.sheet].append(entry)
    mendings: Counter[tuple[str, ...]] = Counter()
    for sheet, own in entries.items():
        heard = []
        for entry in own[:: len(own) // times.ROWS_SAMPLED + 1]:
            with suppress(InputError):  # its row will be blamed
                heard.append((entry.row, study.folder.header_of(files[entry][0])))
        mendings[tuple(times.settle_with_audio(sheet, heard, study.layout, params))] += 1
    return list(max(mendings, key=mendings.__getitem__, default=()))


def _patients_of_files(
    study: Study, files: dict[Entry, list[Path]], params: DataParams, warnings: list[str]
) -> dict[Path, str]:
    """Of those in a sheet with no column of patients."""
    unowned = (own for entry, own in files.items() if "patient" not in entry.sheet.headings)
    names = {file: study.folder.name_of(file) for own in unowned for file in own}
    patients = patients_by_file(sorted(names.values()), params, warnings) if names else {}
    return {file: patients[name] for file, name in names.items()}


def _normal_labels(counts: Counter[str], params: DataParams) -> set[str]:
    """All that `data.merge` joins to the normal one."""
    labels = sorted(counts, key=natural_order)
    normal, renamed = (
        normal_label(labels, counts, params),
        renaming(params.merge, labels, is_strict=False),
    )
    return {label for label in labels if renamed[label] == renamed[normal]}


def _label_counts(entries: list[Entry]) -> Counter[str]:
    return Counter(entry.values["label"] for entry in entries if "label" in entry.values)


def _note_untimed(items: list[Item]) -> None:
    if len(whole := [item.entry for item in items if not item.is_timed]) < len(items):
        for entry in whole:
            entry.sheet.note(
                entry.row.number, "it has no times, unlike others, and labels its whole file"
            )
