"""model.json, in which a saved model describes itself. Reading it needs no torch."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from safetensors import SafetensorError

from lungsound.errors import InputError
from lungsound.files import read_json, sha256

FORMAT_VERSION = 1
DESCRIPTION_FILE = "model.json"


@contextmanager
def opened_description(folder: Path) -> Iterator[dict[str, Any]]:
    """Whatever in the folder turns out to be missing or misshapen becomes one message."""
    try:
        description = read_json(folder / DESCRIPTION_FILE)
        if description["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has model format {description['format_version']}, but this release "
                f"reads up to {FORMAT_VERSION}. Upgrade lungsound."
            )
        yield description
    except (OSError, ValueError, LookupError, TypeError, RuntimeError, SafetensorError) as error:
        raise InputError(f"{folder} is no whole lungsound model ({error}).") from None


def verified_file(folder: Path, member: Mapping[str, Any]) -> Path:
    path = folder / Path(member["file"]).name
    if sha256(path) != member["sha256"]:
        raise ValueError(f"{path.name} does not match its checksum")
    return path
