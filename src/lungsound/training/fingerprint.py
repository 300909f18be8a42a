"""Digests of all that decides a job's result, so that nothing resumes under anything else."""

import dataclasses
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pydantic import BaseModel

from lungsound.core.excerpts import Excerpt
from lungsound.core.files import code_checksums, sha256


def fingerprint(*values: Any) -> str:
    """By content, also of arrays, files and folders. An unknown kind of value is an error."""
    digest = hashlib.sha256()
    for piece in _pieces(values, {}):
        digest.update(piece)
    return digest.hexdigest()[:32]


def _pieces(value: Any, tracks: dict[int, int]) -> Iterator[bytes | memoryview]:
    """Each value says its kind and extent, so that two different ones never give the same bytes.

    `tracks` numbers those that were met, by their id, since many items can lie in one.
    """
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}".encode()
        yield np.ascontiguousarray(value).data
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}:".encode()
        for item in value:
            yield from _pieces(item, tracks)
    elif isinstance(value, dict):
        yield from _pieces(list(value.items()), tracks)
    elif isinstance(value, BaseModel):
        yield from _pieces(value.model_dump(), tracks)
    elif isinstance(value, Excerpt):
        if id(value.track) not in tracks:
            tracks[id(value.track)] = len(tracks)
            yield from _pieces(value.track, tracks)
        yield f"excerpt {tracks[id(value.track)]} {value.start} {value.stop},".encode()
    elif dataclasses.is_dataclass(value):
        yield from _pieces(vars(value), tracks)
    elif isinstance(value, Path) and value.is_dir():
        yield from _pieces(code_checksums(value), tracks)
    elif isinstance(value, Path):
        yield f"file {sha256(value)}".encode()
    elif value is None or isinstance(value, str | bytes | int | float | torch.device):
        yield f"{value!r},".encode()
    else:
        raise TypeError(f"there is no fingerprint of a {type(value).__name__}")
