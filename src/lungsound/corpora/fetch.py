"""Downloads one file, with progress, retries and resumption."""

import time
from http import HTTPStatus
from pathlib import Path

import requests

from lungsound.errors import InputError, warn
from lungsound.progress import progress_bar

ATTEMPTS = 5
FIRST_PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 30
MAX_BYTES = 50 * 10**9


def fetch(url: str, target: Path, remedy: str) -> None:
    """`target` appears only once it is whole. `remedy` ends the message of a failure."""
    if target.exists():
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(target.name + ".part")
    for attempt in range(1, ATTEMPTS + 1):
        try:
            _continue_download(url, partial)
        except requests.RequestException as error:
            cause, may_pass = _diagnose(error)
            if not may_pass or attempt == ATTEMPTS:
                raise InputError(f"could not download {url}: {cause}. {remedy}") from None
            warn(f"{target.name}: {cause}; trying again ({attempt + 1} of {ATTEMPTS})")
            time.sleep(FIRST_PAUSE_SECONDS * 2 ** (attempt - 1))
        else:
            partial.replace(target)
            return


def _continue_download(url: str, partial: Path) -> None:
    have = partial.stat().st_size if partial.exists() else 0
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as response:
        if have and response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            partial.unlink()
            return _continue_download(url, partial)
        response.raise_for_status()
        if response.status_code != HTTPStatus.PARTIAL_CONTENT:
            have = 0
        length = response.headers.get("Content-Length", "")
        total = have + int(length) if length.isdigit() else None
        with (
            partial.open("ab" if have else "wb") as file,
            progress_bar(partial.stem, total, initial=have, unit="B", unit_scale=True) as bar,
        ):
            for chunk in response.iter_content(65_536):
                if max(total or 0, file.tell()) > MAX_BYTES:
                    raise InputError(f"{url} is over the limit of {MAX_BYTES // 10**9} GB.")
                file.write(chunk)
                bar.update(len(chunk))


def _diagnose(error: requests.RequestException) -> tuple[str, bool]:
    """The cause in words, and whether another try could succeed."""
    if isinstance(error, requests.exceptions.SSLError):
        return "the site's TLS certificate could not be verified", False
    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        return f"the site answered HTTP {status}", status >= 500 or status in (408, 429)
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the connection broke off", True
    return "the site is unreachable", True
