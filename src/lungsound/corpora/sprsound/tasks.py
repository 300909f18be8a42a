"""SPRSound's labels and tasks."""

from lungsound.core.vocabulary import SOUNDS, Task, Unit, sound_of

POOR = "Poor Quality"
EVENT_TYPES = (
    "Normal", "Rhonchi", "Wheeze", "Stridor", "Coarse Crackle", "Fine Crackle", "Wheeze+Crackle",
)  # fmt: skip
RECORD_TYPES = ("Normal", "CAS", "DAS", "CAS & DAS", POOR)

_AUDIBLE = tuple(name for name in RECORD_TYPES if name != POOR)
_TWO = ("Normal", "Adventitious")
_CLASSES: dict[str, tuple[Unit, tuple[str, ...]]] = {
    "events7": ("cycle", EVENT_TYPES),
    "events2": ("cycle", _TWO),
    "cycles4": ("cycle", SOUNDS),
    "detection": ("event", SOUNDS),
    "records4": ("recording", _AUDIBLE),
    "records2": ("recording", _TWO),
    "records5": ("recording", RECORD_TYPES),
    "records3": ("recording", (*_TWO, POOR)),
}
SPRSOUND_TASKS = {
    name: Task(name, classes, classes[0], unit, unscored=(POOR,) if POOR in classes else ())
    for name, (unit, classes) in _CLASSES.items()
}


def label_of(kind: str, task: Task) -> str:
    """An annotation's class in that task."""
    return next(name for name in (kind, sound_of(kind), _TWO[1]) if name and name in task.classes)
