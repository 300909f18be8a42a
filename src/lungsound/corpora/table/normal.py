"""Which of a study's labels counts as normal."""

from collections.abc import Iterable, Sequence

from lungsound.core.errors import InputError, listed
from lungsound.core.names import folded
from lungsound.core.vocabulary import NORMAL, is_any_sound, sound_of
from lungsound.corpora.advice import setting
from lungsound.corpora.params import DataParams
from lungsound.corpora.rules import parse_rule

_USUAL_NORMAL = (NORMAL, "healthy")


def names_normal(labels: Iterable[str], params: DataParams) -> bool:
    merged = [parse_rule(rule).name for rule in params.merge]
    return bool(params.normal) or any(folded(name) in _USUAL_NORMAL for name in (*labels, *merged))


def normal_label(labels: Sequence[str], params: DataParams, may_be_absent: bool) -> str:
    """One of the study's own labels. A class that it is merged into counts as normal in turn."""
    known = {folded(label): label for label in labels}
    for rule in map(parse_rule, params.merge):
        if members := [known[folded(value)] for value in rule.values if folded(value) in known]:
            known.setdefault(folded(rule.name), members[0])
    wanted = [params.normal] if params.normal else _USUAL_NORMAL
    if len(found := {known[folded(name)] for name in wanted if folded(name) in known}) == 1:
        return found.pop()
    are_sounds = all(sound_of(label) or is_any_sound(label) for label in labels)
    is_absent = not found and (
        folded(params.normal) in _USUAL_NORMAL if params.normal else are_sounds
    )
    if is_absent and may_be_absent:
        return params.normal or NORMAL
    if is_absent:
        raise InputError(f"training needs normal items, but the labels are {listed(labels, 20)}.")
    raise InputError(
        f"data.normal is {params.normal or 'empty'}, but must name the label that counts as "
        f"normal. The labels are {listed(labels, 20)}. Name one with -S data.normal=LABEL, or "
        f"several with {setting('merge', 'normal = LABEL | LABEL')}"
        + (". If no item is normal, add -S data.normal=normal" if may_be_absent else "")
    )
