"""Fails a stage whose params or code change while it runs, as by a second `dvc exp run -S`.

DVC reads both again once a stage ends. It would record the old settings' outputs under the new
ones, in dvc.lock and in its run cache.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lungsound.errors import InputError
from lungsound.params.reading import dotted, read_mapping


@contextmanager
def edits_refused(stage: str) -> Iterator[None]:
    modules = [module for name, module in sys.modules.items() if name.startswith("lungsound.")]
    sources = [Path(module.__file__) for module in modules if module.__file__]
    before = _snapshot(sources)
    yield
    after = _snapshot(sources)
    if changed := [key for key in before | after if repr(before.get(key)) != repr(after.get(key))]:
        raise InputError(
            f"{', '.join(changed)} changed while {stage} ran, so DVC would misrecord its outputs. "
            "Undo that and run again; finished jobs are reused. For two experiments at once, use "
            "dvc exp run --temp."
        )


def _snapshot(sources: list[Path]) -> dict[str, Any]:
    params = {key: value for key, value in dotted(read_mapping()) if not key.startswith("compute.")}
    return params | {str(path): path.is_file() and path.read_bytes() for path in sources}
