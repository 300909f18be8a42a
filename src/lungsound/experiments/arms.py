"""Every arm's params in full, checked before any of them runs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from lungsound.errors import InputError, listed, raise_if_any, warn
from lungsound.experiments.overrides import Override, overlaid
from lungsound.experiments.study import Arm, Study
from lungsound.params.reading import dotted, nested, validate
from lungsound.params.whole import WholeParams
from lungsound.project.contents import default_values
from lungsound.recipes.book import load_recipe

_OF_THE_DATA = ("data", "task", "split")


@dataclass(frozen=True)
class Planned:
    name: str
    arm: Arm
    values: dict[str, Any]  # by dotted key


def plan(
    study: Study, base: Mapping[str, Any], overrides: Sequence[Override], only: Sequence[str] = ()
) -> list[Planned]:
    """`base` is params.yaml by dotted key, and `only` holds patterns of arms' names."""
    for pattern in (*only, *(own.arms for own in overrides if own.arms)):
        if not any(_matches(name, pattern) for name in study.arms):
            raise InputError(
                f"no arm is named {pattern}. There are {listed(list(study.arms), 30)}."
            )
    shared = {own.key: own.value for own in overrides if not own.arms}
    on_demo = overlaid(overlaid(base, study.params), shared).get("data.name") == "demo"
    before, planned, faults = [], [], defaultdict(list)
    for name in _chosen(study, only):
        arm = study.arms[name]
        try:
            own = _own_values(study, arm, base, on_demo)
            values = _overridden(own, name, arm, overrides)
            checked_params(values)
        except InputError as fault:
            faults[str(fault)].append(name)
            continue
        before.append(own)
        planned.append(Planned(name, arm, values))
    raise_if_any([f"arm {listed(names, 3)}: {fault}" for fault, names in faults.items()])
    for key in sorted(_varied(before) - _varied([own.values for own in planned])):
        warn(f"the study varies {key}, but -S gives it one value in all arms.")
    return planned


def checked_params(values: Mapping[str, Any]) -> WholeParams:
    return validate(WholeParams, nested(values), "")


def _varied(arms: Sequence[Mapping[str, Any]]) -> set[str]:
    """The keys whose values are not the same in all."""
    return {key for own in arms for key, value in own.items() if arms[0].get(key) != value}


def _own_values(study: Study, arm: Arm, base: Mapping[str, Any], on_demo: bool) -> dict[str, Any]:
    recipe = arm.recipe or study.recipe
    values = overlaid(base, load_recipe(recipe).values if recipe else {})
    values = overlaid(values, study.params)
    if _has_own_data(arm):  # a path or a filter for the others' corpus would not suit it
        fresh = {k: v for k, v in default_values().items() if k.split(".")[0] in _OF_THE_DATA}
        is_same = dict(dotted(arm.params))["data.name"] == values.get("data.name")
        values |= fresh | ({"data.path": values.get("data.path")} if is_same else {})
    return overlaid(overlaid(values, arm.params), arm.demo if on_demo else {})


def _overridden(
    values: dict[str, Any], name: str, arm: Arm, overrides: Sequence[Override]
) -> dict[str, Any]:
    corpus = next((o.value for o in overrides[::-1] if o.key == "data.name" and not o.arms), None)
    for own in overrides:
        is_shared_path = own.key == "data.path" and corpus == values.get("data.name")
        is_spared = _has_own_data(arm) and own.key.split(".")[0] in _OF_THE_DATA
        if _matches(name, own.arms) if own.arms else is_shared_path or not is_spared:
            values = overlaid(values, {own.key: own.value})
    return values | ({"model.weights": f"<model of {arm.start_from}>"} if arm.start_from else {})


def _has_own_data(arm: Arm) -> bool:
    return "data.name" in dict(dotted(arm.params))


def _chosen(study: Study, only: Sequence[str]) -> list[str]:
    """With the arms that they start from."""
    names = {name for name in study.arms if any(_matches(name, own) for own in only or ["*"])}
    for name, arm in reversed(study.arms.items()):
        if name in names and arm.start_from:
            names.add(arm.start_from)
    return [name for name in study.arms if name in names]


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)
