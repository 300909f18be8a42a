"""The entries of `data.also`, such as `sprsound = PATH`."""

from typing import Any, NamedTuple

from lungsound.core.items import UNLABELLED
from lungsound.core.schema import as_names
from lungsound.corpora.registry import CORPORA

MAX_ENTRIES = 20


class Entry(NamedTuple):
    name: str  # a corpus, or UNLABELLED
    path: str | None  # of the demo, its seed
    device: str = ""  # of unlabelled recordings


def parse_entry(text: str) -> Entry:
    kind, _, path = (part.strip() for part in text.partition("="))
    name, _, device = kind.partition(" ")
    name = name.lower().replace("unlabeled", UNLABELLED)
    if name not in (*CORPORA.parts, UNLABELLED) or (device and name != UNLABELLED):
        raise ValueError(
            f"each entry must be NAME = PATH, as in ['sprsound = ../SPRSound'], where NAME is "
            f"{', '.join(CORPORA.parts)} or {UNLABELLED}"
        )
    if not path and (name == UNLABELLED or CORPORA[name].needs_path):
        raise ValueError(f"{name} needs its place, as in ['{name} = PATH']")
    if name != UNLABELLED and CORPORA[name].is_generated and not _is_seed(path):
        raise ValueError(f"{name} needs a seed in place of a path, as in ['{name} = 1']")
    return Entry(name, path or None, device.strip())


def checked_entries(value: Any) -> list[str]:
    """Repeats are kept, so that they can be refused."""
    texts = [
        text for own in (value if isinstance(value, list) else [value]) for text in as_names(own)
    ]
    if len([parse_entry(text) for text in texts]) > MAX_ENTRIES:
        raise ValueError(f"it may have up to {MAX_ENTRIES} entries")
    return texts


def _is_seed(text: str) -> bool:
    return text.isdecimal() and len(text) < 10
