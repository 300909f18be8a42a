"""Label Studio's exports: JSON, JSON-MIN and CSV. A ValueError says what is wrong."""

import csv
import io
import json
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from lungsound.audio.folders import AUDIO_SUFFIXES
from lungsound.core.errors import listed
from lungsound.core.names import folded
from lungsound.core.vocabulary import PHASES, sound_of
from lungsound.tables.header import LABEL_STUDIO
from lungsound.tables.label_formats import LabelFile, UnreadableError, numbered

_REGIONS_IN_A_CELL = re.compile(r'"\[\s*\{[^\]]{0,200}""(start|labels)"":')


def has_regions_in_cells(content: str) -> bool:
    """In most rows, since an ordinary table may have some in a note."""
    rows = content.strip().splitlines()[1:200]
    return 2 * sum(bool(_REGIONS_IN_A_CELL.search(row)) for row in rows) > len(rows)


def parse_label_studio(content: str) -> LabelFile | None:
    if has_regions_in_cells(content):
        delimiter = "\t" if "\t" in content.partition("\n")[0] else ","
        tasks = [
            {key: json.loads(cell) if str(cell)[:1] == "[" else cell for key, cell in row.items()}
            for row in csv.DictReader(io.StringIO(content), delimiter=delimiter)
        ]
    elif re.match(r"\s*(\[\s*)?\{", content):
        tasks = loaded if isinstance(loaded := json.loads(content), list) else [loaded]
    else:
        return None
    unread: set[str] = set()
    try:
        by_task = [list(_rows(task, unread)) for task in tasks]
        if not any(by_task):  # a choice for each whole recording is then one of a task's fields
            by_task = [[facts] for task in tasks if "audio" in (facts := _facts(task))]
    except (AttributeError, TypeError):  # JSON of another shape
        return None
    bare = by_task.count([])
    warnings = [f"{bare} task(s) of Label Studio have no labels, and are left out."] if bare else []
    if unread:
        warnings.append(f"these fields of Label Studio are not read: {listed(sorted(unread))}.")
    marks = numbered(row for rows in by_task for row in rows)
    return LabelFile("Label Studio", "region", marks, warnings) if marks else None


def _facts(task: dict[str, Any]) -> dict[str, str]:
    facts = {
        key: json.dumps(value) if isinstance(value, dict) else str(value)
        for key, value in task.get("data", task).items()
        if key not in LABEL_STUDIO and (isinstance(value, str | int | float) or _is_choice(value))
    }
    for key in [
        key for key, text in facts.items() if file_of(text).lower().endswith(AUDIO_SUFFIXES)
    ][:1]:
        address = facts.pop(key)
        facts["audio"] = address if is_upload(address) else file_of(address)
    return facts


def _is_choice(value: Any) -> bool:
    return isinstance(value, dict) and list(value) == ["choices"]


def _rows(task: dict[str, Any], unread: set[str]) -> Iterator[dict[str, str]]:
    facts = _facts(task)
    for annotator, region in _regions(task, unread) if "data" in task else _flat_regions(task):
        times = {name: str(region[name]) for name in ("start", "end") if name in region}
        for label in _labels(region) or [""]:
            yield facts | times | {"label": label, "tier": f"annotator {annotator}".strip()}


def _labels(value: dict[str, Any]) -> list[str]:
    return list(map(str, value.get("labels") or value.get("choices") or []))


def _are_phases(regions: list[dict[str, Any]]) -> bool:
    return all(folded(label) in PHASES for region in regions for label in _labels(region))


def _regions(task: dict[str, Any], unread: set[str]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """With who marked each. A choice counts if it names a sound, or if no region says more than a
    breath's phase. One for the whole recording counts only where the regions say nothing.
    """
    for annotation in (one for one in task.get("annotations", []) if not one.get("was_cancelled")):
        values = [
            result.get("value", {}) | {"field": str(result.get("from_name"))}
            for result in annotation.get("result", [])
        ]
        regions = [value for value in values if "start" in value and "labels" in value]
        choices = [value for value in values if "choices" in value]
        is_mute = _are_phases(regions)
        regions += [
            choice
            for choice in choices
            if "start" in choice and (is_mute or all(map(sound_of, _labels(choice))))
        ]
        wholes = [choice for choice in choices if "start" not in choice]
        if _are_phases(regions) and (
            not regions or any(sound_of(name) for one in wholes for name in _labels(one))
        ):
            regions = wholes or regions
        unread.update(choice["field"] for choice in choices if choice not in regions)
        who = annotation.get("completed_by", "")
        yield from ((who.get("id", "") if isinstance(who, dict) else who, one) for one in regions)


def _flat_regions(task: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Of JSON-MIN and CSV, which lose the region that a choice belongs to."""
    lists = [value for value in task.values() if isinstance(value, list)]
    regions = [
        r
        for results in lists
        for r in results
        if isinstance(r, dict) and "start" in r and "labels" in r
    ]
    for field, value in task.items() if regions and _are_phases(regions) else ():
        texts = value if isinstance(value, list) else [value]
        if any(isinstance(text, str) and sound_of(text) for text in texts):
            raise UnreadableError(
                f"its regions name only phases, and it does not say which of them the field "
                f"{field!r} is about. Export it from Label Studio as JSON"
            )
    yield from ((task.get("annotator", ""), region) for region in regions)


def is_upload(url: str) -> bool:
    return "/upload/" in url


def file_of(url: str) -> str:
    """An uploaded file's name gains eight random digits, and a local one's path is a query."""
    upload_or_query = r"^.*/upload/(\d+/)?([0-9a-f]{8}-)?|^.*\?d=|^\w+:/(?=/)|\?.*"
    return re.sub(upload_or_query, "", unquote(url))
