"""Which data is scored: what `-S` says, over a project's params.yaml or the defaults."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import platformdirs
from pydantic import model_validator

from lungsound.core import paths
from lungsound.core.errors import InputError, listed
from lungsound.core.params_file import PARAMS_FILE, dotted, nested, read_mapping, validate
from lungsound.core.schema import Section
from lungsound.corpora.params import DataParams, DemoParams
from lungsound.corpora.registry import CORPORA
from lungsound.evaluation.params import EvaluateParams
from lungsound.params.conflicts import data_conflicts
from lungsound.recipes.book import default_values


class ScoreParams(Section):
    task: str | None
    data: DataParams
    demo: DemoParams
    evaluate: EvaluateParams

    @model_validator(mode="after")
    def _parts_combine(self) -> Self:
        if conflicts := list(data_conflicts(self.data, self.task)):
            raise ValueError(".\n  ".join(conflicts))
        return self


def score_params(
    changes: Mapping[str, Any], models_task: str | None, follows_project: bool = True
) -> ScoreParams:
    """A project's `data` counts unless `changes` name another corpus, which it would not suit.

    The task is the first that the corpus has of: the one asked for, the model's, the project's.
    """
    if odd := [key for key in changes if not _is_ours(key) or key == "data.also"]:
        raise InputError(
            f"score trains nothing, so -S cannot set "
            f"{listed(odd)}. It takes the keys of data, task, demo and evaluate."
        )
    project = dict(dotted(read_mapping())) if follows_project and in_project() else {}
    if not (name := changes.get("data.name", project.get("data.name"))):
        raise InputError(
            "say what to score, as in -S data.name=table -S data.path=study.csv. The corpora are "
            f"{', '.join(CORPORA.parts)}."
        )
    if name != project.get("data.name"):
        project = {k: v for k, v in project.items() if k.split(".")[0] not in ("data", "task")}
    values = {key: value for key, value in (default_values() | project).items() if _is_ours(key)}
    if corpus := CORPORA.parts.get(str(name)):
        values["task"] = corpus.task_among(models_task, values["task"])
    values |= {"data.also": None, **changes}
    return validate(ScoreParams, nested(values), "")


def in_project() -> bool:
    """Other DVC projects have a params.yaml too."""
    return PARAMS_FILE.is_file() and {"data", "demo"} <= read_mapping().keys()


def cache_folder() -> Path:
    """For downloads and unpacked zips. Outside a project, the current folder stays clean."""
    return (
        paths.checkout() / paths.CACHE
        if in_project()
        else platformdirs.user_cache_path("lungsound")
    )


def _is_ours(key: str) -> bool:
    return key.split(".")[0] in ScoreParams.model_fields
