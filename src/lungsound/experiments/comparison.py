"""What `lungsound compare` does: two runs' params and scores side by side, and a verdict."""

import math
from collections.abc import Iterator

from lungsound.core import paths
from lungsound.core.errors import InputError, listed, printable
from lungsound.core.findings import flags_of
from lungsound.corpora.registry import CORPORA
from lungsound.evaluation.difference import Difference, differences
from lungsound.evaluation.votes import pooled_by_unit
from lungsound.experiments.outcome import Outcome, read_outcome
from lungsound.experiments.overrides import spelt
from lungsound.experiments.pairing import Pair, paired
from lungsound.experiments.study import SCORES
from lungsound.tasks.detection.scores import EVENT_SCORES

_HEADINGS = SCORES | {"as_patient": "AS per patient", "auroc_patient": "AUROC per patient"}
_MORE_SEEDS = 'Run both with more seeds, as in -S "seeds=[0,1,2,3,4]".'


def compare(first: str, second: str, score: str | None) -> str:
    a, b = read_outcome(first), read_outcome(second)
    pair = paired(a, b)
    found = _differences(pair)
    main = "event_f1" if "event_f1" in found else CORPORA[a.params["data.name"]].main_score
    score, width = (score or main).lower(), max(10, *(len(_HEADINGS[name]) + 1 for name in found))
    if score not in found:
        raise InputError(f"--score is {score}, but these runs have {', '.join(found)}.")
    sides = (("A", a), ("B", b))
    lines = [
        *(f"{n}: {own.name} ({own.data}), {len(own.seeds)} seed(s)" for n, own in sides),
        *pair.notes,
        "",
        *_changes(a, b),
        "",
        f"{'':<{width}}{'A':>7}{'B':>7}{'B - A':>8}   95% interval",
        *(_line(_HEADINGS[name].ljust(width), own) for name, own in found.items()),
        "",
        *verdict(_HEADINGS[score], found[score], len(a.seeds), len(b.seeds)),
        *(
            f"{n} is LEAKY, so its score is flattered."
            for n, side in sides
            if "LEAKY" in flags_of(side.findings)
        ),
    ]
    if "CORRECTED" in flags_of(b.findings):
        lines.append(
            "Both scores are on CORRECTED test labels, which favour the run whose mistakes were "
            "reviewed."
        )
    return "\n".join(map(printable, lines))


def _differences(pair: Pair) -> dict[str, Difference]:
    found = differences(pair.first, pair.second, pair.task)
    ours, theirs = (pooled_by_unit(side, pair.task) for side in (pair.first, pair.second))
    if "patient" in ours:
        per_patient = differences(ours["patient"], theirs["patient"], pair.task)
        found |= {f"{name}_patient": per_patient[name] for name in ("as", "auroc")}
    return {k: v for k, v in found.items() if k not in EVENT_SCORES or not math.isnan(v.first)}


def verdict(name: str, own: Difference, first_seeds: int, second_seeds: int) -> Iterator[str]:
    size = f"{abs(own.points):.1f} points {'higher' if own.points > 0 else 'lower'} than A's"
    finding = f"B's {name} is " + (size if round(own.points, 1) else "the same as A's")
    if math.isnan(own.points):
        yield f"No verdict: these test items give no {name}."
        return
    if math.isnan(own.low):
        yield f"{finding}. No verdict: the patients are too few, or all change alike."
        return
    if own.low <= 0 <= own.high:
        yield f"{finding}. The difference is not distinguishable from noise."
    elif max(first_seeds, second_seeds) > 1:
        yield f"{finding}. The difference is distinguishable from noise, of patients and of seeds."
    else:
        yield f"{finding}. The difference is distinguishable from the noise of patients alone."
    if max(first_seeds, second_seeds) == 1:
        yield "With one seed each, the interval leaves out the noise of training."
        yield _MORE_SEEDS
    elif min(first_seeds, second_seeds) == 1:
        yield f"The run with one seed is taken to vary as the other does. {_MORE_SEEDS}"
    elif min(first_seeds, second_seeds) == 2:
        yield "Two seeds say little of the noise of training, so the interval is wide."
        yield _MORE_SEEDS


def _changes(a: Outcome, b: Outcome) -> Iterator[str]:
    old, new = a.params, b.params
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    if bool(a.run) != bool(b.run):  # a folder has only the data's
        keys = [key for key in keys if key in old and key in new]
    yield "Params that differ:" if keys else "Their params are the same."
    yield from (f"  {key}: {spelt(old.get(key))} -> {spelt(new.get(key))}" for key in keys)
    if not a.run or not b.run:
        return
    before, after = a.run.checksums("deps"), b.run.checksums("deps")
    changed = [path for path in before | after if before.get(path) != after.get(path)]
    if code := [path for path in changed if path.startswith("src/")]:
        yield f"Code that differs: {listed(code, 5)}"
    for path, what in {paths.CORPUS_LISTING: "corpus", paths.WEIGHTS_LISTING: "weights"}.items():
        if path.as_posix() in changed:
            yield f"The files of the {what} differ."


def _line(name: str, own: Difference) -> str:
    ends = "none" if math.isnan(own.low) else f"{own.low:+z.1f} to {own.high:+z.1f}"
    line = f"{own.first:>7.1f}{own.second:>7.1f}{own.points:>+z8.1f}   {ends}"
    return name + line.replace("+nan", " n/a").replace("nan", "n/a")
