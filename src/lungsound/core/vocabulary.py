"""A task's classes, and those in which differently labelled corpora and models are compared."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from lungsound.core.names import folded, words

# With events, an item is a whole recording, which has marks of its own within it.
Unit = Literal["cycle", "recording", "event"]
OWN_LABELS = "own labels"  # the task of a user's table


@dataclass(frozen=True)
class Task:
    name: str
    classes: tuple[str, ...]
    normal: str
    unit: Unit = "cycle"  # what one label is about
    unscored: tuple[str, ...] = ()  # classes that count in neither SE nor SP
    # How answers are pooled for a recording or a patient. None leaves each to its default.
    is_diagnosis: bool | None = None
    threshold: float | None = None

    @property
    def abnormal(self) -> tuple[str, ...]:
        return tuple(name for name in self.classes if name not in (self.normal, *self.unscored))

    @property
    def detects(self) -> bool:
        return self.unit == "event"


NORMAL, ABNORMAL = "normal", "abnormal"
SOUNDS = (NORMAL, "crackle", "wheeze", "both")
NOT_JUDGED = "not judged"  # in a label file, with any reason after it
EVENTS = SOUNDS[1:3]  # what a detector finds
DETECTION = Task("detection", SOUNDS, NORMAL, "event")
_WORDS = {
    # CAS and DAS are SPRSound's continuous and discontinuous adventitious sounds.
    "crackle": {"crackle", "crackles", "crepitation", "crepitations", "rale", "rales", "das"},
    "wheeze": {"wheeze", "wheezes", "wheezing", "rhonchi", "rhonchus", "stridor", "cas"},
}
_DETAILS = {"and", "fine", "coarse", "inspiratory", "expiratory", "monophonic", "polyphonic"}
PHASES = ("i", "e", "in", "out", "inhale", "exhale", "inspiration", "expiration")
_ANY_SOUND = (ABNORMAL, "adventitious")


def sound_of(label: str) -> str | None:
    """Its class among SOUNDS. Any unknown word leaves it none, so `no crackle` is no crackle."""
    if folded(label) in SOUNDS:
        return folded(label)
    said = set(words(label)) - _DETAILS
    heard = [sound for sound, spellings in _WORDS.items() if said & spellings]
    if not heard or said.difference(*_WORDS.values()):
        return None
    return heard[0] if len(heard) == 1 else "both"


def is_not_judged(label: str) -> bool:
    return words(label)[:2] == words(NOT_JUDGED)


def is_any_sound(label: str) -> bool:
    return folded(label) in _ANY_SOUND


def is_diagnosis(task: Task) -> bool:
    """Whether a label belongs to the patient, and not to a sound at one place."""
    names_sounds = any(sound_of(name) or is_any_sound(name) for name in task.abnormal)
    return not names_sounds if task.is_diagnosis is None else task.is_diagnosis


@dataclass(frozen=True)
class ClassMapping:
    """The task in which a model is scored on some data, and each one's classes in it."""

    task: Task
    of_model: Mapping[str, str]
    of_data: Mapping[str, str]
    way: str

    @property
    def in_words(self) -> str:
        sides = {"The model's": self.of_model, "The data's": self.of_data}
        changes = [
            f"{whose} {text}." for whose, renamed in sides.items() if (text := _changes(renamed))
        ]
        return " ".join([f"The classes are compared {self.way}.", *changes])


def map_classes(model: Task, data: Task) -> ClassMapping:
    """By name if they have the same classes, else as SOUNDS, else as normal against abnormal.

    A class that counts in no score stays apart.
    """
    data = replace(data, is_diagnosis=is_diagnosis(model), threshold=model.threshold)
    known = {folded(name): name for name in data.classes}
    by_name = {name: known.get(folded(name), name) for name in model.classes}
    by_name[model.normal] = data.normal
    sounds = [{name: sound_of(name) for name in task.abnormal} for task in (model, data)]
    are_sounds = all(sound in SOUNDS[1:] for side in sounds for sound in side.values())
    # The normal class of a task such as no-crackle against crackle holds the other sounds.
    are_sounds &= not any(_names_a_sound(task.normal) for task in (model, data))
    theirs = {by_name[name] for name in model.abnormal}
    if theirs == set(data.abnormal) or (theirs > set(data.abnormal) and not are_sounds):
        classes = tuple(dict.fromkeys([*data.classes, *by_name.values()]))
        unscored = tuple(dict.fromkeys([*data.unscored, *map(by_name.__getitem__, model.unscored)]))
        task = replace(data, classes=classes, unscored=unscored)
        return ClassMapping(task, by_name, {name: name for name in data.classes}, "by name")
    of_model, of_data = (
        {name: name for name in task.classes}
        | {name: str(sound) if are_sounds else ABNORMAL for name, sound in side.items()}
        | {task.normal: NORMAL}
        for task, side in zip((model, data), sounds, strict=True)
    )
    used = {*of_model.values(), *of_data.values()}
    unscored = tuple(dict.fromkeys([*data.unscored, *model.unscored]))
    classes = (*(name for name in (*SOUNDS, ABNORMAL) if name in used), *unscored)
    name = "shared sounds" if are_sounds else "normal against abnormal"
    way = f"in the shared vocabulary ({', '.join(SOUNDS)})" if are_sounds else f"as {name}"
    task = replace(data, name=name, classes=classes, normal=NORMAL, unscored=unscored)
    return ClassMapping(task, of_model, of_data, way)


def _names_a_sound(label: str) -> bool:
    return any(spellings.intersection(words(label)) for spellings in _WORDS.values())


def _changes(renamed: Mapping[str, str]) -> str:
    joined: dict[str, list[str]] = {}
    for old, new in renamed.items():
        if folded(old) != folded(new):
            joined.setdefault(new, []).append(old)
    return "; ".join(
        f"{', '.join(olds)} count{'s' * (len(olds) == 1)} as {new}" for new, olds in joined.items()
    )
