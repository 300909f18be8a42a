"""Label Studio's exports: JSON, JSON-MIN and CSV. A ValueError says what is wrong."""

import csv
import io
import json
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from lungsound.corpora.folders import AUDIO_SUFFIXES
from lungsound.corpora.labels.marks import Marks, numbered

# Its own columns, of which `id` would pass for a patient's.
_BOOKKEEPING = {"id", "annotation_id", "annotator", "created_at", "updated_at", "lead_time"}
_REGIONS_IN_A_CELL = re.compile(r'"\[\s*\{[^\]]{0,200}""(start|labels)"":')


def has_regions_in_cells(content: str) -> bool:
    """In most rows, since an ordinary table may have some in a note."""
    rows = content.strip().splitlines()[1:200]
    return 2 * sum(bool(_REGIONS_IN_A_CELL.search(row)) for row in rows) > len(rows)


def parse_label_studio(content: str) -> Marks | None:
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
    try:
        by_task = [list(_rows(task)) for task in tasks]
        if not any(by_task):  # a choice for each whole recording is then one of a task's fields
            by_task = [[facts] for task in tasks if "audio" in (facts := _facts(task))]
    except (AttributeError, TypeError):  # JSON of another shape
        return None
    bare = by_task.count([])
    warnings = [f"{bare} task(s) of Label Studio have no labels, and are left out."] * bool(bare)
    marks = numbered(row for rows in by_task for row in rows)
    return Marks("Label Studio", "region", marks, warnings) if marks else None


def _facts(task: dict[str, Any]) -> dict[str, str]:
    facts = {
        key: str(value)
        for key, value in task.get("data", task).items()
        if isinstance(value, str | int | float) and key not in _BOOKKEEPING
    }
    for key in [
        key for key, text in facts.items() if file_of(text).lower().endswith(AUDIO_SUFFIXES)
    ][:1]:
        facts["audio"] = file_of(facts.pop(key))
    return facts


def _rows(task: dict[str, Any]) -> Iterator[dict[str, str]]:
    facts = _facts(task)
    for annotator, region in _regions(task):
        times = {name: str(region[name]) for name in ("start", "end") if name in region}
        for label in region.get("labels") or region.get("choices") or [""]:
            yield facts | times | {"label": str(label), "tier": f"annotator {annotator}".strip()}


def _regions(task: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """With who marked each. A choice for the whole recording counts where it has no regions."""
    if "data" not in task:
        for own in (value for value in task.values() if isinstance(value, list)):
            regions = [r for r in own if isinstance(r, dict) and "start" in r and "labels" in r]
            yield from ((task.get("annotator", ""), region) for region in regions)
    for annotation in task.get("annotations", []) if "data" in task else []:
        values = [result.get("value", {}) for result in annotation.get("result", [])]
        regions = [value for value in values if "start" in value and "labels" in value]
        choices = [value for value in values if "choices" in value]
        for region in [] if annotation.get("was_cancelled") else regions or choices:
            who = annotation.get("completed_by", "")
            yield who.get("id", "") if isinstance(who, dict) else who, region


def file_of(url: str) -> str:
    """An uploaded file's name gains eight random digits, and a local one's path is a query."""
    upload_or_query = r"^.*/upload/(\d+/)?([0-9a-f]{8}-)?|^.*\?d=|^\w+:/(?=/)|\?.*"
    return re.sub(upload_or_query, "", unquote(url))
