"""The params in force: those of params.yaml, under any that `model.adapt` takes from a model."""

from typing import Any

from lungsound.core import paths
from lungsound.core.files import read_json
from lungsound.core.migration import migrated
from lungsound.core.params_file import PARAMS_FILE, Schema, dotted, nested, read_mapping, validate


def read_settled(schema: type[Schema]) -> Schema:
    values = dict(dotted(migrated(read_mapping()))) | inherited()
    return validate(schema, nested(values), str(PARAMS_FILE))


def inherited() -> dict[str, Any]:
    """By dotted key, as the download stage left them."""
    return read_json(paths.INHERITED) if paths.INHERITED.exists() else {}
