"""transformers, which only some parts need."""

from typing import Any

from lungsound.core.errors import InputError


def transformers_of(extra: str) -> Any:
    """`extra` is named after the part that needs it."""
    try:
        import transformers
    except ImportError:
        command = f'pip install ".[{extra}]"'
        raise InputError(f"{extra} needs transformers. Run {command} in the clone.") from None
    return transformers
