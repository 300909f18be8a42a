"""Faults that the user can mend, and how a command reports them."""

import errno
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

MOST_FAULTS_SHOWN = 200
INTERRUPTED = 130  # the exit status that shells give to Ctrl-C


class InputError(Exception):
    """Bad input. The message names the cause and the remedy, and is shown without a traceback."""


class PredictionWarning(UserWarning):
    """A reason to doubt a prediction, as `lungsound predict` would print it."""


def raise_if_any(faults: Sequence[str], remedy: str = "") -> None:
    if faults:
        raise all_faults(faults, remedy)


def all_faults(faults: Sequence[str], remedy: str = "") -> InputError:
    """Of an input, at once, so that one round of mending is enough."""
    lines = list(faults[:MOST_FAULTS_SHOWN])
    if len(faults) > MOST_FAULTS_SHOWN:
        lines.append(f"... and {len(faults) - MOST_FAULTS_SHOWN} more")
    return InputError("\n  ".join([*lines, remedy] if remedy else lines))


def listed(values: Sequence[object], most: int = 10) -> str:
    """For a message: the first few, and how many more there are."""
    shown = ", ".join(map(str, values[:most]))
    return shown if len(values) <= most else f"{shown} and {len(values) - most} more"


def printable(text: str) -> str:
    """A name with its control characters and undecodable bytes spelt out."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", lambda c: ascii(c[0])[1:-1], text)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


def explained(error: Exception) -> str:
    """A full disk's error seldom names a file, so it names the folder that has the least room."""
    if not isinstance(error, OSError) or error.errno not in (errno.ENOSPC, errno.EDQUOT):
        return str(error)
    temporary = tempfile.tempdir or "."  # set once it has been used
    if shutil.disk_usage(temporary).free < shutil.disk_usage(".").free and not error.filename:
        return str(no_temporary_room(error))
    return f"{error}. Make room on the project's disk, and run the same command."


def no_temporary_room(error: OSError) -> InputError:
    return InputError(
        f"the temporary folder {tempfile.tempdir or ''} is full or cannot be written "
        f"({error.strerror}). Make room there, or set TMPDIR to a folder on a larger disk."
    )


_OF_TRAINING = ("torch", "torchvision", "dvc", "dvc_data", "librosa", "nlpaug", "huggingface_hub")


def lacking_extra(error: ModuleNotFoundError, what: str = "this command") -> InputError:
    """The command installs from where lungsound came from, since it is not on PyPI."""
    import json
    from importlib import metadata

    if str(error.name).partition(".")[0] not in _OF_TRAINING:
        raise error
    found = metadata.distributions(name="lungsound")
    origin = json.loads(next((d.read_text("direct_url.json") for d in found), None) or "{}")
    address = origin.get("url")
    if vcs := origin.get("vcs_info"):
        address = f"{vcs['vcs']}+{address}@{vcs['commit_id']}"
    command = f'pip install "lungsound[train] @ {address}"' if address else 'pip install ".[train]"'
    return InputError(f"{what} needs lungsound's extra train, which brings {error.name}: {command}")


@contextmanager
def reported_without_traceback() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(f"error: {explained(error)}")
    except ModuleNotFoundError as error:
        sys.exit(f"error: {lacking_extra(error)}")
    except MemoryError:
        sys.exit("error: out of memory. Close other programs, or take the data in parts.")
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
