"""The labels and tasks of the public corpora. Each corpus's first task is its main one."""

from lungsound.core.vocabulary import ABNORMAL, DETECTION, NORMAL, SOUNDS, Task, Unit, sound_of

DISEASE_KINDS = ("healthy", "chronic", "non-chronic")
# A task's unit, and its label for each kind of cycle (none, crackle, wheeze, both) or of disease.
LABELS: dict[str, tuple[Unit, tuple[str, ...]]] = {
    "cycles4": ("cycle", ("normal", "crackle", "wheeze", "both")),
    "cycles2": ("cycle", ("normal", "abnormal", "abnormal", "abnormal")),
    "crackles": ("cycle", ("no-crackle", "crackle", "no-crackle", "crackle")),
    "detection": ("event", ("normal", "crackle", "wheeze", "both")),
    "disease3": ("recording", DISEASE_KINDS),
    "disease2": ("recording", ("healthy", "unhealthy", "unhealthy")),
}
ICBHI_TASKS = {
    name: Task(name, tuple(dict.fromkeys(labels)), labels[0], unit)
    for name, (unit, labels) in LABELS.items()
}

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

KAUH_DIAGNOSES = (
    "healthy", "asthma", "heart failure", "COPD", "pneumonia", "lung fibrosis", "bronchitis",
    "pleural effusion",
)  # fmt: skip
KAUH_TASKS = {
    "records4": Task("records4", SOUNDS, NORMAL, "recording"),
    "records2": Task("records2", (NORMAL, ABNORMAL), NORMAL, "recording"),
    "detection": DETECTION,
    "disease2": ICBHI_TASKS["disease2"],
    "disease8": Task("disease8", KAUH_DIAGNOSES, "healthy", "recording"),
}
HF_LUNG_TASKS = {name: ICBHI_TASKS[name] for name in ("detection", "cycles4", "cycles2")}


def label_of(kind: str, task: Task) -> str:
    """A SPRSound annotation's class in that task."""
    return next(name for name in (kind, sound_of(kind), _TWO[1]) if name and name in task.classes)


def class_of(task: Task, has_crackle: bool, has_wheeze: bool) -> str:
    """In a task of SOUNDS, or of normal against abnormal."""
    index = has_crackle + 2 * has_wheeze
    return task.classes[index if task.classes == SOUNDS else min(index, 1)]
