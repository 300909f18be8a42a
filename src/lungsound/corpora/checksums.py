"""Checksums of a corpus's files, remembered so that an unchanged corpus is not read again."""

from collections.abc import Iterable
from pathlib import Path

from lungsound.files import read_json, sha256, write_json


def checksums(paths: Iterable[Path], memo_file: Path) -> dict[str, str]:
    """SHA-256 by file name. Names hold no folder, so moving a corpus reruns nothing."""
    try:
        memo = read_json(memo_file)
    except (FileNotFoundError, ValueError):
        memo = {}
    before, listing = dict(memo), {}
    for path in paths:
        status = path.stat()
        # The change time also moves when a tool restores the modification time.
        stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        key = path.absolute().as_uri()
        if memo.get(key, [None])[0] != stamp:
            memo[key] = [stamp, sha256(path)]
        listing[path.name] = memo[key][1]
    if memo != before:
        write_json(memo_file, memo)
    return dict(sorted(listing.items()))
