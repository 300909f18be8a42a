"""Pairs files with patients, where a study names only the one or the other."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from lungsound.core.errors import InputError, listed
from lungsound.corpora.params import DataParams, setting
from lungsound.corpora.table.audio import AudioFolder
from lungsound.tables.patient_ids import patients_in_names
from lungsound.tables.patterns import EXAMPLE, all_ids_by_pattern

_BY_PATTERN = f"data.pattern says where a path holds the id, as in {setting('pattern', EXAMPLE)}"
HOW_TO_NAME_PATIENTS = (
    f"Name the patients in a column, as in {setting('columns', 'patient = HEADING')}, or by the "
    f"files' names: {_BY_PATTERN}. Only if each file is of another person, state that with "
    f"{setting('columns', 'patient =')}"
)


def files_by_patient(
    patients: list[str], folder: AudioFolder, params: DataParams, warnings: list[str]
) -> dict[str, list[Path]]:
    """Each patient's files, by the ids in their names."""
    if not folder.files:
        raise InputError(f"{folder.root} holds no audio. Set data.audio to the audio's folder.")
    names, owned = {file: folder.name_of(file) for file in folder.files}, defaultdict(list)
    strays, ambiguous = [], []
    for file, found in patients_in_names(patients, names, params.pattern, "data.pattern").items():
        match found:
            case []:
                strays.append(names[file])
            case [patient]:
                owned[patient].append(file)
            case several:
                ambiguous.append(f"{names[file]} ({' or '.join(several)})")
    by_pattern = f" by data.pattern {params.pattern}" if params.pattern else ""
    if ambiguous or not owned:
        fault = f"these files could be of several patients: {listed(ambiguous)}."
        if not ambiguous:
            fault = (
                f"no file in {folder.root} ({listed(strays, 3)}) has the id of a patient "
                f"({listed(patients, 3)}){by_pattern}."
            )
        raise InputError(f"{fault} A column audio can name each file, or {_BY_PATTERN}")
    if silent := [patient for patient in patients if patient not in owned]:
        warnings.append(
            f"{len(silent)} of the table's {len(patients)} patients have no audio, and are left "
            f"out: {listed(silent, 50)}."
        )
    if strays:
        warnings.append(
            f"{len(strays)} of the {len(folder.files)} audio files are of no patient in the table"
            f"{by_pattern}, and are left out: {listed(strays, 50)}."
        )
    return owned


def patients_by_file(
    names: Mapping[Path, str], params: DataParams, may_be_unnamed: bool, warnings: list[str]
) -> dict[Path, str]:
    """The id that `data.pattern` finds in each name. Without one, each file is a patient."""
    if params.pattern:
        return all_ids_by_pattern(params.pattern, names, "data.pattern")
    if not may_be_unnamed:
        raise InputError(
            f"nothing says whose the recordings are ({listed(list(names.values()), 3)}), so one "
            f"person could be both trained on and tested. {HOW_TO_NAME_PATIENTS}"
        )
    warnings.append(
        "each file counts as a patient of its own, which flatters the scores or their intervals "
        f"if anyone has several files. {_BY_PATTERN}"
    )
    return {file: name.removesuffix(file.suffix) for file, name in names.items()}
