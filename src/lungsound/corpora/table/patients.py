"""Pairs files with patients, where a study names only the one or the other."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from lungsound.core.errors import InputError, listed
from lungsound.corpora.advice import setting
from lungsound.corpora.params import DataParams
from lungsound.corpora.table.audio import AudioFolder
from lungsound.corpora.table.matching import Matcher, id_key

# What a message may suggest: the first, second or third number in a name, or its first part.
_PATTERNS = (
    *(rf"^(?:.*/)?\D*{before}(\d+)" for before in ("", r"\d+\D+", r"\d+\D+\d+\D+")),
    r"^(?:.*/)?([^_/]+)_",
    r"([^/]+)/[^/]+\Z",
)
_NAMES_TRIED = 2000


def files_by_patient(
    patients: list[str], folder: AudioFolder, params: DataParams, warnings: list[str]
) -> dict[str, list[Path]]:
    """Each patient's files, by the ids in their names."""
    if not folder.files:
        raise InputError(f"{folder.root} holds no audio. Set data.audio to the audio's folder.")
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
    if ambiguous or not owned:
        fault = f"these files could be of several patients: {listed(ambiguous)}."
        if not ambiguous:
            fault = (
                f"no file in {folder.root} ({listed(strays, 3)}) has the id of a patient "
                f"({listed(patients, 3)}).{_what_it_takes(params.pattern, strays[0])}"
            )
        names = [folder.name_of(file) for file in folder.files[:_NAMES_TRIED]]
        raise InputError(f"{fault} {_pattern_for(patients, names)}")
    if silent := [patient for patient in patients if patient not in owned]:
        warnings.append(
            f"{len(silent)} of the table's {len(patients)} patients have no audio, and are left "
            f"out: {listed(silent, 50)}."
        )
    if strays:
        warnings.append(
            f"{len(strays)} of the {len(folder.files)} audio files are of no patient in the table, "
            f"and are left out: {listed(strays, 50)}.{_what_it_takes(params.pattern, strays[0])}"
        )
    return owned


def patients_by_file(
    names: Sequence[str], params: DataParams, warnings: list[str]
) -> dict[str, str]:
    """The id that `data.pattern` finds in each name. Without one, each file is a patient."""
    if not params.pattern:
        warnings.append(
            "each file counts as a patient of its own, so the split cannot keep people apart, and "
            "the scores are flattered if anyone has several files. " + _pattern_for_any(names)
        )
        return {name: name.rsplit(".", 1)[0] for name in names}
    matcher, spellings = Matcher([], params.pattern), dict[tuple[str, ...], str]()
    ids = {name: matcher.captured(name) for name in names}
    if lacking := [name for name, own in ids.items() if not own]:
        raise InputError(
            f"data.pattern finds no patient's id in {listed(lacking)}. {_pattern_for_any(names)}"
        )
    return {name: spellings.setdefault(id_key(own), own) for name, own in ids.items() if own}


def _what_it_takes(pattern: str | None, name: str) -> str:
    if not pattern:
        return ""
    taken = Matcher([], pattern).captured(name)
    return f" data.pattern takes {repr(taken) if taken else 'nothing'} from {name}."


def _pattern_for(patients: list[str], names: Sequence[str]) -> str:
    """The one that finds the most patients."""
    found = {}
    for pattern in _PATTERNS:
        matcher = Matcher(patients, pattern)
        found[pattern] = {
            own[0]: name for name in reversed(names) if (own := matcher.patients_of(name))
        }
    if not found[best := max(found, key=lambda pattern: len(found[pattern]))]:
        return "Add a column audio, or set data.pattern to say where the id is."
    patient, name = min(found[best].items())
    return f"If {name} is of patient {patient}, add {setting('pattern', best)}"


def _pattern_for_any(names: Sequence[str]) -> str:
    if not (likely := likely_pattern(names)):
        return "A table with the columns audio and patient would say whose each file is."
    return f"If {names[0]} is of patient {likely[1]}, add {setting('pattern', likely[0])}"


def likely_pattern(names: Sequence[str]) -> tuple[str, str | None] | None:
    """Of those that find an id in all names, the finest by which some files share one, and the
    id that it finds in the first.
    """
    names, fitting = names[:_NAMES_TRIED], []
    for pattern in reversed(_PATTERNS):
        ids = list(map(Matcher([], pattern).captured, names))
        if all(ids) and len(set(ids)) > 1:
            fitting.append((-len(set(ids)) * (len(set(ids)) < len(ids)), pattern, ids[0]))
    return min(fitting, key=lambda own: own[0])[1:] if fitting else None
