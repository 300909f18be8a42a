"""Downloads one file, from the first of its sources that gives the right bytes."""

import logging
import shutil
from collections.abc import Sequence
from functools import partial
from http import HTTPStatus
from pathlib import Path

import pooch
import requests

from lungsound.core.errors import InputError, warn
from lungsound.core.progress import progress_bar

RETRIES = 2  # of one source. A try lasts for as long as it advances.
TIMEOUT_SECONDS = 30
MAX_BYTES = 50 * 10**9
# Harvard Dataverse answers 403 to a client that leaves requests' own name in place.
_HEADERS = {"User-Agent": "lungsound", "Accept-Encoding": "identity"}

Source = tuple[str, str]  # an address, and a checksum as pooch spells it: md5:... or sha256:...


class _HopelessError(Exception):
    """Another try would end in the same way, so pooch is not to make one."""


def fetch(sources: Sequence[Source], target: Path, remedy: str) -> None:
    """`target` appears only once it is whole and verified. `remedy` ends a failure's message."""
    if target.exists():
        return
    pooch.get_logger().setLevel(logging.WARNING)
    faults: list[str] = []
    for url, checksum in sources:
        if faults:
            warn(f"{faults[-1]}. Trying {url} instead.")
        files = pooch.Pooch(target.parent, "", {target.name: checksum}, {target.name: url}, RETRIES)
        # Named by its content, so that a later run or another source can continue it.
        part = target.with_name(f"{target.name}.{checksum[-8:]}.part")
        try:
            files.fetch(target.name, downloader=partial(_download, part))
            return
        except (requests.RequestException, _HopelessError) as error:
            faults.append(f"{url}: {_cause(error)}")
        except ValueError:
            faults.append(f"{url}: the file does not match its published checksum")
    raise InputError("\n  ".join([f"could not download {target.name}.", *faults, remedy]))


def _download(part: Path, url: str, output: str, _: pooch.Pooch) -> None:
    """pooch's own downloader would start 2 GB again after every broken connection."""
    part.touch()
    while True:
        before = part.stat().st_size
        try:
            _continue(url, part)
            shutil.move(part, output)
            return
        except requests.RequestException as error:
            if _is_final(error):
                raise _HopelessError(_cause(error)) from None
            if part.stat().st_size <= before:
                raise


def _continue(url: str, part: Path) -> None:
    have = part.stat().st_size
    headers = _HEADERS | ({"Range": f"bytes={have}-"} if have else {})
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as response:
        if have and response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # nothing is missing; the checksum will tell whether it is right
        response.raise_for_status()
        if response.status_code != HTTPStatus.PARTIAL_CONTENT:
            have = 0
        length = response.headers.get("Content-Length", "")
        total = have + int(length) if length.isdigit() else None
        with (
            part.open("ab" if have else "wb") as file,
            progress_bar(
                Path(part.stem).stem, total, initial=have, unit="B", unit_scale=True
            ) as bar,
        ):
            for chunk in response.iter_content(65_536):
                if max(total or 0, file.tell()) > MAX_BYTES:
                    raise _HopelessError(f"it is over the limit of {MAX_BYTES // 10**9} GB")
                file.write(chunk)
                bar.update(len(chunk))


def _is_untrusted(error: Exception) -> bool:
    """requests raises the same SSLError for a handshake that merely broke off."""
    return "CERTIFICATE_VERIFY_FAILED" in str(error)


def _is_final(error: requests.RequestException) -> bool:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code < 500 and error.response.status_code not in (408, 429)
    return _is_untrusted(error)


def _cause(error: Exception) -> str:
    if isinstance(error, _HopelessError):
        return str(error)
    if _is_untrusted(error):
        return "the site's TLS certificate could not be verified"
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the site answered HTTP {error.response.status_code}"
    if isinstance(error, requests.exceptions.ChunkedEncodingError | requests.exceptions.SSLError):
        return "the connection broke off"
    return "the site is unreachable"
