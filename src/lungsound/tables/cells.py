"""The values in a table's cells, as people type them. A ValueError says what is wrong with one."""

import math
import re
import string
from collections.abc import Mapping

from lungsound.core.names import folded, letters

MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "-",
    "\N{EN DASH}",
    "?",
    "#n/a",
    "unknown",
}
MIN_CYCLE_SECONDS = 0.01
END_TOLERANCE_SECONDS = 0.1  # re-encoding shortens a file a little

SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 0.001),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
}
SAMPLES = ("sample", "samples")
TIME_UNITS = (*SECONDS_IN, *SAMPLES)
YEARS_IN = {
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), 1.0),
    **dict.fromkeys(("jahre", "ans", "años", "anos", "anni", "jaar", "лет", "岁"), 1.0),
    **dict.fromkeys(("m", "mo", "mos", "mth", "mths", "month", "months"), 1 / 12),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 7 / 365.25),
    **dict.fromkeys(("d", "day", "days"), 1 / 365.25),
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):([0-5]?\d(?:[.,]\d*)?)")
_RANGES = {"age": (0, 130), "bmi": (5, 200)}
_SEXES = {
    **dict.fromkeys(("f", "female", "w", "woman", "girl"), "F"),
    **dict.fromkeys(("m", "male", "man", "boy"), "M"),
    **dict.fromkeys(("x", "other", "diverse", "non-binary"), "X"),
    **dict.fromkeys((*MISSING, "u"), None),
}


class Stray(ValueError):
    """A mark too short to hear, as a slip of the mouse leaves. It costs only its row."""


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def parse_number(text: str, name: str) -> float:
    """A finite number with a decimal point or comma."""
    plain = folded(text).replace(",", ".")
    if _NUMBER.fullmatch(plain) and math.isfinite(number := float(plain)):
        return number
    raise _not_a("a number", text, name)


def parse_whole_number(text: str, name: str) -> int:
    """Also after its column's name, as in `fold 3` or `ch03`."""
    if match := re.fullmatch(rf"(?:{name[:2]}[a-z]*[ _-]?)?(\d{{1,9}})([.,]0*)?", text.lower()):
        return int(match[1])
    raise _not_a("a whole number", text, name)


def parse_quantity(text: str, name: str, units: Mapping[str, float], unit: str = "") -> float:
    """A number in the first of `units`. The cell's own unit outranks its column's, `unit`."""
    digits = text.rstrip(string.ascii_letters)
    if digits and (suffix := text[len(digits) :].lower()) in units:
        text, unit = digits.strip(), suffix
    factor = units.get(unit, 1.0)
    if factor < 0.01 and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise ValueError(f"{name} is {text} {unit}, whose mark may be decimal or for thousands")
    return round(parse_number(text, name) * factor, 6)


def parse_trait(text: str, name: str, unit: str = "") -> float | str | None:
    """A patient's sex, age in years, or another measure."""
    if name == "sex":
        return _parse_sex(text)
    if name != "age":
        value = round(parse_number(text, name), 6)
    elif unit and unit not in YEARS_IN and not text[-1:].isalpha():
        raise ValueError(f"age is in {unit!r}, which is no known unit")
    else:  # 90+ is how a study hides its oldest patients' ages
        value = parse_quantity(text.removesuffix("+"), name, YEARS_IN, unit)
    low, high = _RANGES.get(name, (0, math.inf))
    if not low <= value <= high:
        raise ValueError(f"{name} is {text}, which is not from {low:g} to {high:g}")
    return value


def parse_seconds(text: str, name: str, unit: str = "", rate: int | None = None) -> float:
    """A number, m:ss or h:mm:ss. A count of samples needs the audio's `rate`."""
    if clock := _CLOCK.fullmatch(text):
        minutes = 60 * int(clock[1] or 0) + int(clock[2])
        return round(60 * minutes + parse_number(clock[3], name), 6)
    if unit in SAMPLES and rate:
        return round(parse_whole_number(text, name) / rate, 6)
    if unit in (*SAMPLES, "frames"):
        raise ValueError(f"{name} is in {unit}, but must be in seconds")
    return parse_quantity(text, name, SECONDS_IN, unit)


def check_span(start: float, end: float, duration: float) -> None:
    if start < 0 or end < start:
        raise ValueError(f"a cycle cannot run from {start:g} to {end:g} s")
    if round(end - start, 6) < MIN_CYCLE_SECONDS:
        raise Stray(f"a mark of under {1000 * MIN_CYCLE_SECONDS:g} ms is too short to label")
    if end > duration + END_TOLERANCE_SECONDS or start > duration - MIN_CYCLE_SECONDS:
        raise ValueError(f"the cycle ends at {end:g} s, but the audio at {duration:.3f} s")


def parse_flag(text: str, name: str) -> bool:
    if re.fullmatch(r"1([.,]0*)?|true|yes", text, re.IGNORECASE):
        return True
    if re.fullmatch(r"0([.,]0*)?|false|no", text, re.IGNORECASE):
        return False
    raise _not_a("0 or 1", text, name)


def parse_choice(text: str, name: str, choices: tuple[str, ...]) -> str:
    """One of `choices` as spelt there, whatever its case, spaces and joining signs."""
    plain = letters(re.sub(r"\band\b", "", text.lower()))
    for choice in choices:
        if letters(choice) == plain:
            return choice
    raise _not_a(f"one of {', '.join(choices)}", text, name)


def _parse_sex(text: str) -> str | None:
    """Never a digit: corpora disagree on which is which."""
    if text.lower() in _SEXES:
        return _SEXES[text.lower()]
    raise _not_a("F, M, X or NA", text, "sex")


def _not_a(kind: str, text: str, name: str) -> ValueError:
    return ValueError(f"{name} is {text[:40]!r}, which is not {kind}" if text else f"no {name}")
