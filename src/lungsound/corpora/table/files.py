"""The audio files that each row of a study labels."""

from pathlib import Path

from lungsound.corpora.params import DataParams
from lungsound.corpora.table.audio import AudioFolder
from lungsound.corpora.table.items import channel_in_name
from lungsound.corpora.table.patients import files_by_patient
from lungsound.corpora.table.rows import Entry
from lungsound.tables.cells import is_missing


def files_of_entries(
    entries: list[Entry], folder: AudioFolder, params: DataParams, warnings: list[str]
) -> dict[Entry, list[Path]]:
    """Those that it names, or in a table that names none, those of its patient."""
    patients = list(dict.fromkeys(e.values["patient"] for e in entries if "patient" in e.values))
    owned = {}
    if patients and not any("audio" in entry.values for entry in entries):
        owned = files_by_patient(patients, folder, params, warnings)
    files: dict[Entry, list[Path]] = {entry: [] for entry in entries}
    for entry in entries:
        with entry.sheet.blaming(entry.row):
            if "audio" in entry.values:
                files[entry] = _of_its_channel(entry, _named(entry, folder))
            else:
                files[entry] = _of_its_channel(
                    entry, owned.get(entry.values.get("patient", ""), [])
                )
    return files


def blame_times_without_files(files: dict[Entry, list[Path]]) -> None:
    """A patient's times fit only one recording, although each of its channels may be a file."""
    for entry, paths in files.items():
        is_timed = not is_missing(entry.row.cells["start"])
        if (
            is_timed
            and "audio" not in entry.values
            and len(paths) > max(1, len(_channels_named(paths)))
        ):
            entry.blame(
                f"it has times, but its patient has {len(paths)} files. Name one in a column audio"
            )


def _named(entry: Entry, folder: AudioFolder) -> list[Path]:
    try:
        return folder.find(entry.values["audio"])
    except ValueError:
        entry.faulty.add("audio")
        raise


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
