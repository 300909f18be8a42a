"""Every arm's params in full, checked before any of them runs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import reduce
from typing import Any

from lungsound.core.errors import InputError, listed, raise_if_any, warn
from lungsound.core.migration import migrated
from lungsound.core.params_file import dotted, nested, validate
from lungsound.corpora.registry import CORPORA
from lungsound.experiments.overrides import Override, overlaid
from lungsound.experiments.study import Arm, Study
from lungsound.params.whole import WholeParams
from lungsound.recipes.book import default_values, load_recipe


@dataclass(frozen=True)
class Planned:
    name: str
    arm: Arm
    values: dict[str, Any]  # by dotted key
    scored_on: Mapping[str, dict[str, Any]] = field(default_factory=dict)  # across corpora


def plan(
    study: Study, base: Mapping[str, Any], overrides: Sequence[Override], only: Sequence[str] = ()
) -> list[Planned]:
    """`base` is params.yaml by dotted key, and `only` holds patterns of arms' names."""
    for pattern in (*only, *(override.arms for override in overrides if override.arms)):
        if not any(_matches(name, pattern) for name in study.arms):
            there_are = listed(list(study.arms), 30)
            raise InputError(f"no arm is named {pattern}. There are {there_are}.")
    shared = [override for override in overrides if not override.arms]
    corpus = _overridden(overlaid(base, study.params), shared).get("data.name")
    before, planned, faults = [], [], defaultdict(list)
    for name in _chosen(study, only):
        arm = study.arms[name]
        try:
            applying = [override for override in overrides if _applies(override, name, arm, corpus)]
            named = (
                override.value for override in reversed(applying) if override.key == "data.name"
            )
            entry = CORPORA.parts.get(str(next(named, corpus)))
            own_values = _own_values(study, arm, base, on_demo=bool(entry and entry.is_generated))
            values = _overridden(own_values, applying)
            if arm.start_from:
                values["model.weights"] = f"<model of {arm.start_from}>"
            checked_params(values)
        except InputError as fault:
            faults[str(fault)].append(name)
            continue
        before.append(own_values)
        planned.append(Planned(name, arm, values))
    raise_if_any([f"arm {listed(names, 3)}: {fault}" for fault, names in faults.items()])
    for key in sorted(_varied(before) - _varied([arm.values for arm in planned]) - {"data.name"}):
        warn(f"the study varies {key}, but -S gives it one value in all arms.")
    for doubt in (*_spared(planned, overrides, corpus), *_twins(planned)):
        warn(doubt)
    return planned


def checked_params(values: Mapping[str, Any]) -> WholeParams:
    return validate(WholeParams, migrated(nested(values)), "")


def _varied(arms: Sequence[Mapping[str, Any]]) -> set[str]:
    """The keys whose values are not the same in all."""
    return {key for arm in arms for key, value in arm.items() if arms[0].get(key) != value}


def _spared(
    planned: Sequence[Planned], overrides: Sequence[Override], corpus: Any
) -> Iterator[str]:
    for override in overrides:
        meant = (arm for arm in planned if _matches(arm.name, override.arms or "*"))
        if names := [
            arm.name for arm in meant if not _applies(override, arm.name, arm.arm, corpus)
        ]:
            why = (
                "start from another arm"
                if override.key == "model.weights"
                else "have their own data"
            )
            yield f"-S {override.key} does not apply to arms that {why}: {listed(names, 4)}."


def _twins(planned: Sequence[Planned]) -> Iterator[str]:
    for number, arm in enumerate(planned):
        if twin := next((other for other in planned[:number] if other.values == arm.values), None):
            yield f"the arms {twin.name} and {arm.name} have the same params."


def _own_values(study: Study, arm: Arm, base: Mapping[str, Any], on_demo: bool) -> dict[str, Any]:
    recipe = arm.recipe or study.recipe
    values = overlaid(overlaid(base, load_recipe(recipe).values if recipe else {}), study.params)
    if corpus := _corpus_of(arm):  # a path or a filter for the others' corpus would not suit it
        fresh = {k: v for k, v in default_values().items() if _is_of_the_data(k)}
        is_same = corpus == values.get("data.name")
        stated = {k: v for k, v in dotted(study.params) if is_same or not k.startswith("data.")}
        path = {"data.path": values.get("data.path")} if is_same else {}
        values = overlaid(values | fresh | path, stated)
    return overlaid(overlaid(values, arm.params), arm.demo if on_demo else {})


def _applies(override: Override, name: str, arm: Arm, corpus: Any) -> bool:
    """`corpus` is that of the arms which name none."""
    if arm.start_from and override.key == "model.weights":
        return False
    if override.arms:
        return _matches(name, override.arms)
    if _corpus_of(arm) and _is_of_the_data(override.key):
        return override.key in ("data.name", "data.path") and _corpus_of(arm) == corpus
    return True


def _overridden(values: dict[str, Any], overrides: Sequence[Override]) -> dict[str, Any]:
    return reduce(
        lambda so_far, override: overlaid(so_far, {override.key: override.value}),
        overrides,
        dict(values),
    )


def _corpus_of(arm: Arm) -> Any:
    return dict(dotted(arm.params)).get("data.name")


def _is_of_the_data(key: str) -> bool:
    return key.split(".")[0] in ("data", "task", "split")


def _chosen(study: Study, only: Sequence[str]) -> list[str]:
    """With the arms that they start from."""
    names = {
        name for name in study.arms if any(_matches(name, pattern) for pattern in only or ["*"])
    }
    for name, arm in reversed(study.arms.items()):
        if name in names and arm.start_from:
            names.add(arm.start_from)
    return [name for name in study.arms if name in names]


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)
