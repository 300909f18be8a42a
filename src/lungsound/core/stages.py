"""Runs a stage, and fails it if its code or the params change meanwhile.

DVC reads both again once a stage ends. After an edit, or a second `dvc exp run -S`, it would record
the old outputs under the new settings, in dvc.lock and in its run cache.
"""

import importlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from lungsound.core import paths
from lungsound.core.errors import InputError, listed
from lungsound.core.files import code_checksums
from lungsound.core.params_file import read_mapping, settings_that_count

STAGES = ("download", "cycles", "split", "calibrate", "augment", "train", "evaluate")
_PROJECT = Path(__file__).parents[3]  # the one whose code this is


def run_stage(stage: str) -> None:
    # Other stages' params count too, since the report lists them all.
    before = code_at_start(stage) | _custom_code(stage) | _params()
    importlib.import_module(f"lungsound.pipeline.{stage}.stage").main()
    refuse_edits(stage, before, code_now(stage) | _custom_code(stage) | _params())


def refuse_edits(stage: str, before: Mapping[str, str], now: Mapping[str, str]) -> None:
    if changed := sorted({name for name, _ in before.items() ^ now.items()}):
        raise InputError(
            f"{listed(changed)} changed while {stage} ran, so DVC would misrecord its outputs. "
            "Undo that and run again, which reuses checkpoints. For two experiments at once, "
            "give both --temp."
        )


def code_now(stage: str) -> dict[str, str]:
    """The checksum of each file in the packages that dvc.yaml lists for the stage."""
    packages = [dep for dep in _deps(stage) if dep.startswith("src/lungsound/")]
    return {
        f"{package}/{name}": checksum
        for package in packages
        for name, checksum in code_checksums(_PROJECT / package).items()
    }


code_at_start = cache(code_now)


def _custom_code(stage: str) -> dict[str, str]:
    folder = paths.CUSTOM.as_posix()
    files = code_checksums(paths.CUSTOM) if folder in _deps(stage) else {}
    return {f"{folder}/{name}": checksum for name, checksum in files.items()}


@cache
def _deps(stage: str) -> list[str]:
    return read_mapping(_PROJECT / "dvc.yaml")["stages"][stage].get("deps", [])


def _params() -> dict[str, str]:
    return {key: repr(value) for key, value in settings_that_count().items()}
