"""Labels that are probably one, and patients who are not who their ids say."""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from lungsound.core.errors import listed
from lungsound.core.names import letters, natural_order, words

_MOST_DEVICES = 50
MOST_YEARS_APART = 5  # of one patient's visits
BEFORE_AN_ID = {
    "p", "pt", "pat", "patient", "s", "sub", "subj", "subject", "id", "case", "no",
}  # fmt: skip
_LEAST_LETTERS_OF_A_TYPO = 5  # URTI and LRTI are two things
_SIGNS = re.compile(r"[<>≤≥]|[+-]+$")  # which tell COVID+ from COVID-
_VISIT = re.compile(r"(?<=\d) (v|visit|session|day|left|right|pre|post|repeat|[a-dlr])( \d+)?$")


def alike_names(names: Iterable[str]) -> list[list[str]]:
    """Groups that differ by a typo, a plural, spaces or the order of their parts."""
    groups: list[list[str]] = []
    for name in names:
        near = [group for group in groups if any(_are_alike(name, other) for other in group)]
        groups = [group for group in groups if group not in near]
        groups.append([*itertools.chain(*near), name])
    return [group for group in groups if len(group) > 1]


def doubts_on_devices(items: pd.DataFrame) -> list[str]:
    return [
        f"the devices {_joined(group)} look alike. If they are one, spell them alike."
        for group in alike_names(sorted(items["device"].dropna().unique())[:_MOST_DEVICES])
    ]


def doubts_on_patients(items: pd.DataFrame) -> list[str]:
    doubts = []
    if alike := _alike_ids(sorted(items["patient"].unique(), key=natural_order)):
        doubts.append(
            "these ids look like one person, who could then be on both sides of a split: "
            f"{listed(list(map(_joined, alike)), 20)}. If so, give them one id."
        )
    known = items.groupby("patient")
    spread = known["age"].max() - known["age"].min()
    two = (known["sex"].nunique() > 1) | (spread > MOST_YEARS_APART)
    if described := [_described(known.get_group(patient)) for patient in two.index[two][:20]]:
        doubts.append(
            f"{two.sum()} id(s) look like two people: {', '.join(described)}. "
            "If so, give each their own id."
        )
    return doubts


def _joined(names: list[str]) -> str:
    return " and ".join(map(repr, names))


def _described(rows: pd.DataFrame) -> str:
    facts = ["/".join(rows["sex"].dropna().unique())]
    if rows["age"].notna().any():
        facts.append(f"aged {rows['age'].min():g} to {rows['age'].max():g}")
    return f"{rows['patient'].iloc[0]!r} ({', '.join(filter(None, facts))})"


def _alike_ids(patients: Sequence[str]) -> list[list[str]]:
    groups = defaultdict(list)
    for patient in patients:
        # The letter O among digits is a slip for 0.
        parts = words(_unaccented(re.sub(r"(?<=\d)[Oo](?=\d)|(?<=[A-Z])O(?=\d)", "0", patient)))
        parts = tuple(part.lstrip("0") or "0" for part in parts)
        if any(map(str.isdigit, parts)):
            key = _VISIT.sub("", " ".join(itertools.dropwhile(BEFORE_AN_ID.__contains__, parts)))
        else:  # a name, in either order
            name = re.sub("['\N{RIGHT SINGLE QUOTATION MARK}]", "", patient.lower())
            key = " ".join(sorted(words(_unaccented(name))))
        groups[(key or patient) + "".join(_SIGNS.findall(patient))].append(patient)
    for key in [key for key in groups if re.search(r"\d \d+$", key)]:  # as in P01 and P01_2
        if (first := key.rsplit(" ", 1)[0]) in groups:
            groups[first] += groups.pop(key)
    return [group for group in groups.values() if len(group) > 1]


def _are_alike(a: str, b: str) -> bool:
    if _SIGNS.findall(a) != _SIGNS.findall(b):
        return False
    ours, theirs = _stems(a), _stems(b)
    if _stem("".join(_parts(a))) == _stem("".join(_parts(b))) or sorted(ours) == sorted(theirs):
        return True
    pairs = [
        pair
        for pair in itertools.zip_longest(_parts(a), _parts(b), fillvalue="")
        if len({*pair}) > 1
    ]
    return letters(a) == letters(b) or (len(pairs) == 1 and _is_typo(*sorted(pairs[0], key=len)))


def _is_typo(short: str, long: str) -> bool:
    """One letter is added, lost, changed or moved. An `a` in front negates, as in atypical."""
    if len(long) == 4 and long.isalpha() and sorted(short) == sorted(long):
        return True
    if len(long) < _LEAST_LETTERS_OF_A_TYPO or long.isdigit() or long == f"a{short}":
        return False
    return any(
        _shortened(a) & _shortened(b)
        for a, b in ((short, long), map(_stem, (short, long)))
        if len(b) > 4
    )


def _shortened(word: str) -> set[str]:
    return {word, *(word[:n] + word[n + 1 :] for n in range(len(word)))}


def _parts(name: str) -> list[str]:
    return [word for word in words(_unaccented(name[:100])) if word != "and"]


def _stems(name: str) -> list[str]:
    return [_stem(word) for word in _parts(name)] or [name]


def _stem(word: str) -> str:
    return re.sub(r"(?<=...)(ing|es|us|e|s|i|y)$", "", word)


def _unaccented(text: str) -> str:
    """Of Latin letters. In other scripts, such a mark makes another letter."""
    return re.sub(r"(?<=[a-zA-Z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", text))
