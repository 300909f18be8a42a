"""Samples that move to a temporary file once they are many, so that length costs no memory."""

import weakref
from contextlib import suppress
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np

from lungsound.core.errors import no_temporary_room


class Spool:
    """It is filled first, and then read by slices."""

    def __init__(self, dtype: type[np.floating], bytes_in_memory: int) -> None:
        self._dtype, self._length = np.dtype(dtype), 0
        self._file: IO[bytes] = SpooledTemporaryFile(bytes_in_memory)  # noqa: SIM115
        self.close = weakref.finalize(self, _discard, self._file)

    def append(self, samples: np.ndarray) -> None:
        try:
            self._file.write(np.ascontiguousarray(samples, self._dtype).data)
            self._file.flush()
        except OSError as error:
            raise no_temporary_room(error) from None
        self._length += len(samples)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(self._length)
        self._file.seek(start * self._dtype.itemsize)
        content = self._file.read(max(stop - start, 0) * self._dtype.itemsize)
        return np.frombuffer(content, self._dtype)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # what a full disk refused would be written again
        file.close()
