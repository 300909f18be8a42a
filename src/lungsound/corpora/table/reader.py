"""A user's own study, with a row or a mark for each cycle, file or patient."""

import itertools
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from lungsound.core import paths
from lungsound.core.errors import InputError, all_faults, listed
from lungsound.core.findings import Finding, marks_of
from lungsound.core.items import PROPOSED_BY
from lungsound.core.names import folded, natural_order
from lungsound.core.vocabulary import (
    NORMAL,
    OWN_LABELS,
    SOUNDS,
    Task,
    Unit,
    is_any_sound,
    is_not_judged,
    sound_of,
)
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.params import DataParams, parse_clause, setting
from lungsound.corpora.selection import renaming
from lungsound.corpora.source import Source
from lungsound.corpora.table import checks
from lungsound.corpora.table.checks import without_overlaps, without_repeats, without_unjudged
from lungsound.corpora.table.columns import (
    columns_in_words,
    doubts_on_columns,
    refuse_empty_labels,
    settle_patients,
    vague_patients,
)
from lungsound.corpora.table.files import blame_times_without_files, files_of_entries
from lungsound.corpora.table.items import Item, ItemBuilder
from lungsound.corpora.table.patients import patients_by_file
from lungsound.corpora.table.rows import Entry, read_entries
from lungsound.corpora.table.sources import LabelSource, find_study
from lungsound.tables.header import GUESSED
from lungsound.tables.lookalikes import doubts_on_devices, doubts_on_patients
from lungsound.tables.sheet import Sheet, warnings_of


def settle_faults(
    study: LabelSource, entries: list[Entry], params: DataParams, warnings: list[str]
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
        places = [
            f"{sheet.short_place} {listed(numbers)}"
            for sheet, numbers in skipped.items()
            if numbers
        ]
        warnings.append(
            f"data.faults skips {listed(places)}. With data.faults=stop, the run says why."
        )
        return sum(map(len, skipped.values()))

    remedies = [*study.sheets[0].doubts_on_encoding]
    if all("audio" in entry.faulty for entry in wanted):
        remedies.append("data.audio says which folder the audio is in.")
    remedies.append(columns_in_words(next(sheet for sheet in study.sheets if sheet.blamed)))
    if can_skip:
        remedies.append("-S data.faults=skip leaves faulty rows out, and marks the scores.")
    raise all_faults(faults, "\n  ".join(remedies))


_USUAL_NORMAL = (NORMAL, "healthy")


def names_normal(labels: Iterable[str], params: DataParams) -> bool:
    merged = [parse_clause(rule).name for rule in params.merge]
    return bool(params.normal) or any(folded(name) in _USUAL_NORMAL for name in (*labels, *merged))


def normal_label(labels: Sequence[str], params: DataParams, may_be_absent: bool) -> str:
    """One of the study's own labels. A class that it is merged into counts as normal in turn."""
    known = {folded(label): label for label in labels}
    for rule in map(parse_clause, params.merge):
        if members := [known[folded(value)] for value in rule.values if folded(value) in known]:
            known.setdefault(folded(rule.name), members[0])
    wanted = [params.normal] if params.normal else _USUAL_NORMAL
    if len(found := {known[folded(name)] for name in wanted if folded(name) in known}) == 1:
        return found.pop()
    are_sounds = all(sound_of(label) or is_any_sound(label) for label in labels)
    is_absent = not found and (
        folded(params.normal) in _USUAL_NORMAL if params.normal else are_sounds
    )
    if is_absent and may_be_absent:
        return params.normal or NORMAL
    if is_absent:
        raise InputError(f"training needs normal items, but the labels are {listed(labels, 20)}.")
    raise InputError(
        f"data.normal is {params.normal or 'empty'}, but must name the label that counts as "
        f"normal. The labels are {listed(labels, 20)}. Name one with -S data.normal=LABEL, or "
        f"several with {setting('merge', 'normal = LABEL | LABEL')}"
        + (". If no item is normal, add -S data.normal=normal" if may_be_absent else "")
    )


LEAST_JUDGED_SECONDS = 1


def read_study(study: LabelSource, params: DataParams, detects: bool, is_split: bool) -> Corpus:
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
    findings = [Finding("doubt", mark=note) for note in notes]
    if PROPOSED_BY in table and table[PROPOSED_BY].notna().any():
        text = "The labels were made while a model's answers showed, which flatters that model."
        findings.append(Finding("doubt", text, "labels checked from a model's answers"))
    doubts += doubts_on_devices(table) + (
        doubts_on_patients(table) if params.pattern or not patients else []
    )
    # Label files of one name differ by their folders, but the study's own folder may move.
    root = (
        os.path.commonpath([file.parent for file in study.files.values()]).rstrip(os.sep) + os.sep
    )
    return Corpus(
        description=", ".join([study.description, *marks_of(findings)]),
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
        findings=findings,
        is_private=True,
        unjudged=[item.place for item in unjudged] if detects else (),
        places={name: place.removeprefix(root) for name, place in builder.places.items()},
    )


def _settle_times(study: LabelSource, files: dict[Entry, list[Path]]) -> None:
    by_sheet: dict[Sheet, list[Entry]] = defaultdict(list)
    for entry in filter(files.get, files):
        by_sheet[entry.sheet].append(entry)
    for sheet, entries in by_sheet.items():
        heard = []
        for entry in entries[:: len(entries) // checks.ROWS_SAMPLED + 1]:
            with suppress(InputError):  # its row will be blamed
                heard.append((entry.row, study.folder.header_of(files[entry][0])))
        checks.settle_with_audio(sheet, heard, study.layout)


def _patients_of_files(
    study: LabelSource,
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
    unjudged: list[Item], items: list[Item], normal: str, study: LabelSource, builder: ItemBuilder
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


def open_table(source: Source, task: Task | None) -> Corpus:
    path, data = source.path, source.data
    if path is None or not path.exists():
        raise InputError(
            f"data.path: there is no table at {path}. Give your CSV, TSV or xlsx file, or a folder "
            "of recordings and their label files."
        )
    audio = paths.user_path(data.audio) if data.audio else None
    if audio and not audio.is_dir():
        raise InputError(f"data.audio: there is no folder {audio}. Give the audio's folder.")
    if path.suffix.lower() == ".zip":
        path = source.as_folder(path)
    detects = bool(task and task.detects)
    return read_study(find_study(path, audio, data, detects), data, detects, source.is_split)
