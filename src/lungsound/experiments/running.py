"""Runs a study's arms as DVC experiments, and finds those that have run already."""

import itertools
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lungsound.core import paths
from lungsound.core.errors import InputError, listed, warn
from lungsound.core.files import build_folder, json_text
from lungsound.core.git import git
from lungsound.core.params_file import dotted, read_mapping
from lungsound.experiments.arms import Planned, checked_params
from lungsound.experiments.overrides import for_dvc
from lungsound.experiments.runs import Run, experiments, md5
from lungsound.experiments.study import slug
from lungsound.params.whole import WholeParams
from lungsound.pipeline.download.checks import find_inputs, listings
from lungsound.project.dvc import run_dvc

SOURCES = paths.CACHE / "sources"  # models that arms start from


def experiment_name(study: str, arm: str) -> str:
    return f"{slug(study) or 'study'}-{slug(arm)}"


def run_arms(study: str, planned: Sequence[Planned]) -> dict[str, Run]:
    """Those that succeed, by name. One that fails does not stop the others."""
    if untracked := git("ls-files", "--others", "--exclude-standard", "--", *_code()).stdout:
        raise InputError(
            f"an experiment would lack {listed(untracked.splitlines())}, which git does not "
            "track. Run `git add src`."
        )
    runs: dict[str, Run] = {}
    for number, arm in enumerate(planned, 1):
        print(f"\nArm {number} of {len(planned)}: {arm.name}", flush=True)
        try:
            values = dict(arm.values)
            if source := arm.arm.start_from:
                if source not in runs:
                    raise InputError(f"it starts from {source}, which failed.")
                values["model.weights"] = model_of(runs[source]).as_posix()
            runs[arm.name] = _finished(experiment_name(study, arm.name), values)
        except InputError as fault:
            print(f"error: arm {arm.name}: {fault}", file=sys.stderr, flush=True)
    if outdated := [name for name, run in runs.items() if not _has_this_code(run)]:
        warn(f"the code has changed since {listed(outdated)} ran. The same command repeats those.")
    return runs


def _finished(name: str, values: Mapping[str, Any]) -> Run:
    params, known = checked_params(values), experiments()
    namesakes = (
        runs for experiment, runs in known.items() if re.fullmatch(_numbered(name), experiment)
    )
    for run in (run for runs in namesakes for run in runs.values()):
        if _has_params(run, params) and _has_this_code(run) and _has_inputs(run, params):
            print(f"It has run already, as the experiment {run.name}.")
            return run
    # An earlier result under other settings is kept.
    names = itertools.chain([name], (f"{name}-run{number}" for number in itertools.count(2)))
    name, now = next(name for name in names if name not in known), dict(dotted(read_mapping()))
    changes = {key: value for key, value in values.items() if key not in now or now[key] != value}
    command = ("exp", "run", "--temp", "--name", name, *for_dvc(changes))
    if run_dvc(Path.cwd(), *command, capture=False).returncode or name not in experiments():
        raise InputError("its experiment failed; the cause is above.")
    (run,) = experiments()[name].values()
    if not _has_params(run, params):
        raise InputError(f"the experiment {name} got other params than the arm's. Run it again.")
    return run


def _numbered(name: str) -> str:
    return rf"{re.escape(name)}(-run\d+)?"


def _has_params(run: Run, params: WholeParams) -> bool:
    compute = dict(dotted({"compute": params.compute.model_dump()}))
    try:
        return checked_params(run.params | compute) == params
    except InputError:
        return False


def _has_this_code(run: Run) -> bool:
    return not git("diff", "--quiet", str(run.commit), "--", "dvc.yaml", *_code()).returncode


def _has_inputs(run: Run, params: WholeParams) -> bool:
    """The same audio, labels and pretrained weights."""
    recorded = run.checksums("outs")
    return all(
        recorded.get(path.as_posix()) == md5(json_text(listing).encode())
        for path, listing in listings(find_inputs(params)).items()
    )


def _code() -> list[str]:
    stages = read_mapping(Path("dvc.yaml"))["stages"].values()
    return sorted(
        {dep for stage in stages for dep in stage.get("deps", []) if dep.startswith("src/")}
    )


def model_of(run: Run) -> Path:
    """Under its checksum, so that an arm's params tell which model it started from."""
    folder = SOURCES / run.checksums("outs")[paths.MODEL.as_posix()][:12]
    return build_folder(folder, lambda new: run.copy(paths.MODEL, new / "model")) / "model"
