"""A user's own study, with a row or a mark for each cycle, file or patient."""

import itertools
import os
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from lungsound.core.errors import InputError, all_faults
from lungsound.core.findings import Finding
from lungsound.core.names import natural_order
from lungsound.core.task import OWN_LABELS, Task, Unit
from lungsound.core.vocabulary import NORMAL, SOUNDS, is_not_judged, sound_of
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.lookalikes import doubts_on_devices, doubts_on_patients
from lungsound.corpora.params import DataParams
from lungsound.corpora.selection import renaming
from lungsound.corpora.sheets.headings import GUESSED
from lungsound.corpora.sheets.sheet import Sheet, warnings_of
from lungsound.corpora.table import times
from lungsound.corpora.table.columns import (
    doubts_on_columns,
    refuse_empty_labels,
    settle_patients,
    vague_patients,
)
from lungsound.corpora.table.faults import settle_faults
from lungsound.corpora.table.files import blame_times_without_files, files_of_entries
from lungsound.corpora.table.items import Item, ItemBuilder
from lungsound.corpora.table.normal import names_normal, normal_label
from lungsound.corpora.table.patients import patients_by_file
from lungsound.corpora.table.rivals import without_overlaps, without_repeats, without_unjudged
from lungsound.corpora.table.rows import Entry, read_entries
from lungsound.corpora.table.sources import Study

LEAST_JUDGED_SECONDS = 1


def read_study(study: Study, params: DataParams, detects: bool, is_split: bool) -> Corpus:
    """The task has every label of the study, also those without audio.

    One that `is_split` into training and test needs its patients, and a normal class.
    """
    refuse_empty_labels(study.sheets)
    for sheet in study.sheets:
        settle_patients(sheet, params, is_split)
    entries = read_entries(study.sheets, params, detects)
    folder, warnings = study.folder, [*study.warnings]
    doubts = [text for sheet in study.sheets for text in doubts_on_columns(sheet, params)]
    try:
        files = files_of_entries(entries, folder, params, warnings)
    except InputError as fault:  # the wrong column may have been taken for the ids
        raise all_faults([str(fault), *doubts]) from None
    is_vague = study.sheets[0].ranks.get("patient") == GUESSED
    if is_split and is_vague and max(map(len, files.values())) == 1:
        raise vague_patients(study.sheets[0])
    _settle_times(study, files)
    blame_times_without_files(files)
    patients = _patients_of_files(study, files, params, is_split, warnings)
    builder = ItemBuilder(folder, entries)
    for entry in entries:
        builder.add(entry, files[entry], patients)
    items = builder.items
    labels = {entry.values["label"] for entry in entries if "label" in entry.values}
    labels = {label for label in labels if not is_not_judged(label)}
    if detects and any(item.is_timed for item in items) and not names_normal(labels, params):
        labels.add(NORMAL)  # all that is not marked

    def normal_labels() -> set[str]:
        """All that `data.merge` joins to the normal one."""
        normal = normal_label(sorted(labels, key=natural_order), params, not is_split)
        renamed = renaming(params.merge, {*labels, normal}, is_strict=False)
        return {label for label in renamed if renamed[label] == renamed[normal]}

    unjudged: list[Item] = []
    if any(is_not_judged(item.values["label"]) for item in items):
        items, unjudged = without_unjudged(items, normal_labels())
    if not study.is_table and items:
        items = without_overlaps(items, normal_labels())
    items = without_repeats(items)
    skipped = settle_faults(study, entries, params, warnings)
    items = [item for item in items if item.entry.is_sound]
    if not detects:
        _note_untimed(items)
    labels |= {item.values["label"] for item in items}  # some are joined from several
    normal = normal_label(ordered := sorted(labels, key=natural_order), params, not is_split)
    classes = (normal, *(label for label in ordered if label != normal))
    if sound_of(normal) in SOUNDS[1:]:
        doubts.append(f"data.normal counts the sound {normal!r} as normal.")
    if detects:
        items += _normal_elsewhere(unjudged, items, normal, study, builder)
    if not items:
        raise InputError(f"nothing in {study.description} has both audio and a label.")
    unit: Unit = "cycle" if any(item.is_timed for item in items) else "recording"
    table = builder.table(items)
    audio = {recording: builder.audio[recording] for recording in table["recording"].unique()}
    notes = ["each file taken as a patient"] if patients and not params.pattern else []
    notes += [f"without {skipped} faulty row(s)"] if skipped else []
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
        findings=[Finding("doubt", mark=note) for note in notes],
        is_private=True,
        unjudged=[item.place for item in unjudged] if detects else (),
        places={name: place.removeprefix(root) for name, place in builder.places.items()},
    )


def _settle_times(study: Study, files: dict[Entry, list[Path]]) -> None:
    by_sheet: dict[Sheet, list[Entry]] = defaultdict(list)
    for entry in filter(files.get, files):
        by_sheet[entry.sheet].append(entry)
    for sheet, entries in by_sheet.items():
        heard = []
        for entry in entries[:: len(entries) // times.ROWS_SAMPLED + 1]:
            with suppress(InputError):  # its row will be blamed
                heard.append((entry.row, study.folder.header_of(files[entry][0])))
        times.settle_with_audio(sheet, heard, study.layout)


def _patients_of_files(
    study: Study,
    files: dict[Entry, list[Path]],
    params: DataParams,
    is_split: bool,
    warnings: list[str],
) -> dict[Path, str]:
    """Of those in a sheet with no column of patients."""
    unowned = (files[entry] for entry in files if "patient" not in entry.sheet.headings)
    names = {file: study.folder.name_of(file) for file in sorted(itertools.chain(*unowned))}
    may_be_unnamed = not is_split or study.layout.chosen.get("patient", "") is None
    return patients_by_file(names, params, may_be_unnamed, warnings) if names else {}


def _normal_elsewhere(
    unjudged: list[Item], items: list[Item], normal: str, study: Study, builder: ItemBuilder
) -> list[Item]:
    """A channel whose only marks say what was not judged has no event in the rest of it."""
    marked, by_channel = {item.place[:2] for item in items}, defaultdict(list)
    for item in (item for item in unjudged if item.place[:2] not in marked):
        by_channel[item.place[:2]].append(item)
    wholes = []
    for first, *others in by_channel.values():
        end = study.folder.header_of(builder.audio[first.place.recording]).end
        lost = sum(item.place.end - item.place.start for item in (first, *others))
        if end - lost > LEAST_JUDGED_SECONDS:
            place, values = (
                first.place._replace(start=0.0, end=end),
                first.values | {"label": normal},
            )
            wholes.append(first._replace(place=place, values=values, is_timed=False))
    return wholes


def _note_untimed(items: list[Item]) -> None:
    if len(whole := [item.entry for item in items if not item.is_timed]) < len(items):
        for entry in whole:
            entry.sheet.note(
                entry.row.number, "it has no times, unlike others, and labels its whole file"
            )
