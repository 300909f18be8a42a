"""ICBHI's tasks."""

from lungsound.core.vocabulary import Task, Unit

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
