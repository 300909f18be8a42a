"""A study's file: its arms, and what is to be shown of them."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from lungsound.core.errors import InputError
from lungsound.core.params_file import read_mapping, validate
from lungsound.core.schema import Names, Section, as_text
from lungsound.evaluation.subgroups import AGES, ATTRIBUTES, BMIS, SEXES
from lungsound.tasks.detection.scores import EVENT_SCORES

SHIPPED = Path(__file__).with_name("studies")
MAX_ARMS, MAX_SCORES, MAX_NAME = 1000, 6, 60
_SUFFIXES = (".yaml", ".yml")


def key_of_group(group: str) -> str:
    return f"as_{group.replace(' ', '_')}"


# What a study can show, with the heading of its column.
SCORES = {
    "se": "SE", "sp": "SP", "as": "AS", "hs": "HS", "score": "Score", "accuracy": "Accuracy",
    "precision": "Precision", "recall": "Recall", "f1": "F1", "auroc": "AUROC",
    "average_precision": "Average precision", "log_loss": "Log loss", **EVENT_SCORES,
    **{key_of_group(group): f"AS {group}" for group in (*SEXES.values(), *AGES, *BMIS)},
    **{f"gap_{attribute}": f"Gap by {attribute}" for attribute in ATTRIBUTES},
}  # fmt: skip


def _known_scores(scores: Any) -> Any:
    if any(name not in SCORES for name in scores):
        raise ValueError(f"it must name only {', '.join(SCORES)}")
    return scores


def _with_text_keys(mapping: Any) -> Any:
    """Nothing after a colon is an empty mapping, and YAML reads the name 8 as a number."""
    if not isinstance(mapping, dict):
        return {} if mapping is None else mapping
    named = {as_text(key): value for key, value in mapping.items()}
    if len(named) < len(mapping):
        raise ValueError("it has one name twice")
    return named


def _in_lower_case(names: list[str]) -> Any:
    return list(dict.fromkeys(name.lower() for name in names))


Text = Annotated[str, BeforeValidator(as_text)]
Changes = Annotated[dict[str, Any], BeforeValidator(_with_text_keys)]


class Arm(Section):
    recipe: Text | None = None
    params: Changes = {}
    demo: Changes = {}  # stands in on the demo, which lacks some tasks and devices
    start_from: Text | None = None
    paper: Annotated[dict[str, float], AfterValidator(_known_scores)] = {}
    weight: float | None = Field(None, gt=0)


class Paper(Section):
    source: Text
    params: Changes = {}  # its corpus, task, split and seeds, which are shown and not set


class Study(Section):
    about: Text | None = None
    recipe: Text | None = None
    paper: Paper | None = None
    scores: Annotated[Names, AfterValidator(_in_lower_case), AfterValidator(_known_scores)] = Field(
        ["as", "se", "sp"], min_length=1, max_length=MAX_SCORES
    )
    params: Changes = {}
    across_corpora: bool = False
    baseline: Text | None = None  # the arm from which the others' changes are given
    arms: Annotated[
        dict[str, Annotated[Arm, BeforeValidator(_with_text_keys)]],
        BeforeValidator(_with_text_keys),
    ] = Field(min_length=1, max_length=MAX_ARMS)


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.yaml"), key=lambda p: p.stem)}


def find_study(name: str) -> Path:
    """A file, one in the project's studies/, or one of ours."""
    local = [Path("studies", name + suffix) for suffix in _SUFFIXES]
    for path in (Path(os.path.expanduser(name)), *local, shipped_studies().get(name)):
        if path and path.is_file():
            return path
    raise InputError(
        f"there is no study {name!r}. Give a YAML file, or one of {', '.join(shipped_studies())}."
    )


def read_study(path: Path) -> Study:
    study = validate(Study, read_mapping(path), str(path), "docs/outputs.md")
    if study.baseline and (study.baseline not in study.arms or study.across_corpora):
        raise InputError(
            f"{path}: baseline must name an arm, in a study that is not across corpora."
        )
    slugs: dict[str, str] = {}
    for name, arm in study.arms.items():
        if not slug(name) or len(name) > MAX_NAME or not name.isprintable():
            raise InputError(
                f"{path}: the arm {name!r:.80} needs a name of up to {MAX_NAME} characters on one "
                "line, with a letter or digit."
            )
        if arm.start_from and arm.start_from not in slugs.values():
            raise InputError(
                f"{path}: arms.{name}.start_from is {arm.start_from!r:.80}, but it must name an "
                "arm above it."
            )
        if (other := slugs.setdefault(slug(name).casefold(), name)) != name:
            raise InputError(f"{path}: the arms {other!r} and {name!r} are named too much alike.")
    return study


def slug(name: str) -> str:
    """What git takes as the name of an experiment."""
    return "-".join(re.findall(r"\w+(?:(?<=\d)\.\d\w*)*", name))
