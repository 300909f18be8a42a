"""Checksums of a corpus's files, remembered so that an unchanged corpus is not read again."""

from collections.abc import Mapping
from pathlib import Path

from lungsound.core.files import read_json, sha256, write_json

CHECKSUM_MEMO = "checksums.json"


def checksums(paths: Mapping[str, Path], memo_file: Path) -> dict[str, str]:
    """The SHA-256 of each file, under its name in `paths`."""
    try:
        memo = read_json(memo_file)
    except (FileNotFoundError, ValueError):
        memo = {}
    before, listing = dict(memo), {}
    for name, path in paths.items():
        status = path.stat()
        # The change time also moves when a tool restores the modification time.
        stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        key = path.absolute().as_uri()
        if memo.get(key, [None])[0] != stamp:
            memo[key] = [stamp, sha256(path)]
        listing[name] = memo[key][1]
    if memo != before:
        write_json(memo_file, memo)
    return dict(sorted(listing.items()))
