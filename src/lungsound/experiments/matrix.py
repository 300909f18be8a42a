"""`across_corpora`: an arm also trains on each of its corpora alone, and all are scored on each."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from lungsound.core.errors import InputError
from lungsound.core.findings import findings_in
from lungsound.core.items import UNLABELLED
from lungsound.core.params_file import dotted
from lungsound.corpora.opening import open_corpus, source_of
from lungsound.corpora.params import parse_entry
from lungsound.corpora.registry import CORPORA, SHARED_TASK
from lungsound.corpora.source import Source
from lungsound.experiments.arms import Planned, checked_params
from lungsound.experiments.results import ResultRow, estimates
from lungsound.experiments.running import model_of
from lungsound.experiments.runs import Run
from lungsound.experiments.study import slug


def with_single_corpora(planned: Sequence[Planned]) -> list[Planned]:
    """Each arm comes after its corpora. An arm's name leads theirs if there are several."""
    arms: list[Planned] = []
    for pooled_arm in planned:
        corpora = _corpora(pooled_arm)
        lead = f"{pooled_arm.name} " if len(planned) > 1 else ""
        singles = [
            replace(pooled_arm, name=lead + name, values=values) for name, values in corpora.items()
        ]
        arms += [replace(arm, scored_on=corpora) for arm in (*singles, pooled_arm)]
    if len({slug(arm.name).casefold() for arm in arms}) < len(arms):
        raise InputError("an arm has the name of one of its corpora. Rename it.")
    return arms


def _corpora(arm: Planned) -> dict[str, dict[str, Any]]:
    """The arm's params with each labelled corpus alone, by a name."""
    params = checked_params(arm.values)
    lent = [text for text in params.data.also if parse_entry(text).name == UNLABELLED]
    if not (entries := [parse_entry(text) for text in params.data.also if text not in lent]):
        other = "icbhi" if params.data.name == "sprsound" else "sprsound"
        raise InputError(
            f"this study needs a second corpus. Add -S \"data.also=['{other} = PATH']\", or "
            f"-S data.also={other} to download it."
        )
    main, found = Source(params.data, params.demo, Path()), dict[str, dict[str, Any]]()
    for source in (main, *(source_of(entry, main) for entry in entries)):
        data = source.data.model_copy(update={"also": lent})
        if source is not main:  # they name labels that it may lack
            data = data.model_copy(update={"merge": []})
        alone = dict(dotted({"data": data.model_dump(), "demo": source.demo.model_dump()}))
        task = CORPORA[data.name].task_among(params.task, SHARED_TASK)
        name = data.name + (f" {len(found) + 1}" if data.name in found else "")
        found[name] = arm.values | alone | {"task": task}
    return found


def matrix_rows(planned: Sequence[Planned], runs: Mapping[str, Run]) -> Iterator[ResultRow]:
    for arm in planned:
        for corpus, values in arm.scored_on.items():
            row = ResultRow(f"{arm.name} on {corpus}", {}, has_failed=True, cell=(arm.name, corpus))
            if run := runs.get(arm.name):
                print(f"Scoring {row.arm}", flush=True)
                try:
                    details = _details(run, values)
                    found = {"scores": estimates(details), "data": details["data"]}
                    found["findings"] = findings_in(details)
                    row = replace(row, experiment=run.name, has_failed=False, **found)
                except InputError as fault:
                    print(f"error: {row.arm}: {fault}", file=sys.stderr, flush=True)
            yield row


def _details(run: Run, values: Mapping[str, Any]) -> dict[str, Any]:
    """The model is the project's own, so its code is trusted."""
    from lungsound.scoring.model import score
    from lungsound.scoring.scored import Part

    params = checked_params({**values, "data.also": None})
    corpus = open_corpus(params.data, params.task, params.demo, is_split=False)
    part: Part | None = "train" if params.split.spares_test_part else None
    return score(model_of(run), corpus, params.evaluate, part, trust_code=True).details
