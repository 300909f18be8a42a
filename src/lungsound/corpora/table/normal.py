"""Which of a study's labels counts as normal."""

from collections import Counter
from collections.abc import Iterable, Sequence

from lungsound.core.errors import InputError, listed
from lungsound.core.names import folded
from lungsound.corpora.advice import setting
from lungsound.corpora.params import DataParams
from lungsound.corpora.rules import parse_rule

_USUAL_NORMAL = ("normal", "healthy")
LIKELY_NORMAL = (*_USUAL_NORMAL, "control", "vesicular", "negative", "clear")  # for advice alone
PHASES = ("i", "e", "in", "out", "inhale", "exhale", "inspiration", "expiration")


def names_normal(labels: Iterable[str], params: DataParams) -> bool:
    merged = [parse_rule(rule).name for rule in params.merge]
    return bool(params.normal) or any(folded(own) in _USUAL_NORMAL for own in (*labels, *merged))


def normal_label(labels: Sequence[str], counts: Counter[str], params: DataParams) -> str:
    """One of the study's own labels. A class that it is merged into counts as normal in turn."""
    known = {folded(label): label for label in labels}
    for rule in map(parse_rule, params.merge):
        if members := [known[folded(value)] for value in rule.values if folded(value) in known]:
            known.setdefault(folded(rule.name), members[0])
    wanted = [params.normal] if params.normal else _USUAL_NORMAL
    if len(found := {known[folded(name)] for name in wanted if folded(name) in known}) == 1:
        return found.pop()
    raise InputError(
        f"data.normal is {params.normal or 'empty'}, but must name the label that counts as "
        f"normal. The labels are {listed(labels, 20)}. {_advice(labels, counts, params)}"
    )


def _advice(labels: Sequence[str], counts: Counter[str], params: DataParams) -> str:
    for meaning, names in (("normal", LIKELY_NORMAL), ("a plain breath", PHASES)):
        own = [label for label in labels if folded(label) in names]
        if 1 < len(own) < len(labels) and not params.normal:
            merges = [*params.merge, f"normal = {' | '.join(own)}"]
            return f"If {' and '.join(own)} each mean {meaning}, add {setting('merge', merges)}"
    likely = max(labels, key=lambda own: (folded(own) in (*LIKELY_NORMAL, "n", "0"), counts[own]))
    return f"If it is {likely}, add {setting('normal', likely)}"
