"""Fails a stage whose params or code change while it runs, as by a second `dvc exp run -S`.

DVC reads both again once a stage ends. It would record the old settings' outputs under the new
ones, in dvc.lock and in its run cache. Other stages' params count too: the report lists them all.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from lungsound.errors import InputError
from lungsound.params.reading import settings_that_count
from lungsound.process import edited_sources


@contextmanager
def edits_refused(stage: str) -> Iterator[None]:
    before = _params()
    yield
    after = _params()
    changed = [key for key in before | after if before.get(key) != after.get(key)]
    if changed := changed + [str(path) for path in edited_sources()]:
        raise InputError(
            f"{', '.join(changed)} changed while {stage} ran, so DVC would misrecord its outputs. "
            "Undo that and run again, which reuses checkpoints. For two experiments at once, "
            "give both --temp."
        )


def _params() -> dict[str, str]:
    return {key: repr(value) for key, value in settings_that_count().items()}
