"""Knows a public corpus's recording by its name, which outlasts filtering and resampling."""

import hashlib
import re
from collections.abc import Iterable

_NAMES = (
    # ICBHI's, less the device, since one recording is published under two.
    r"(?<!\d)[12]\d\d_\d[bp]\d+_[a-z]{2}_[sm]c(?=_)",
    r"(?<!\d)\d{8}_\d+\.\d_[01]_p\d_\d+",  # SPRSound's
)
_NAME = re.compile("|".join(_NAMES))


def published_ids(recordings: Iterable[str]) -> dict[str, str]:
    """For those that have such a name, in the form of a checksum of audio."""
    found = {recording: _NAME.search(recording.lower()) for recording in recordings}
    return {
        recording: hashlib.sha256(name[0].encode()).hexdigest()[:16]
        for recording, name in found.items()
        if name
    }
