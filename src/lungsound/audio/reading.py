"""The one way in for audio: decode, resample, band-limit, level."""

import hashlib
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lungsound.audio.conditioning import Conditioned, Resampler, Spool
from lungsound.audio.copies import Landmarks, landmarks_of
from lungsound.audio.decoding import channel_of, file_blocks, read_header
from lungsound.audio.params import AudioParams
from lungsound.core.audio_store import Excerpt

MAX_THREADS = 8  # beyond that, the disk sets the pace
CHECKSUM_STEP = 16  # hashing every sample would take as long as decoding it
BYTES_IN_MEMORY = 2**24
OPENING_SAMPLES = 2**23  # of a recording, by which its copies are found


class DecodedChannel(NamedTuple):
    samples: Conditioned
    unfiltered: Spool  # the same before the band filter and levelling
    checksum: str  # of the decoded samples, so that it is the same in any container
    landmarks: Landmarks
    doubt: str | None  # on the file's header


def read_tracks(
    path: Path, channels: Sequence[int | None], params: AudioParams
) -> list[DecodedChannel]:
    """Each of `channels` as a recording of its own. They count from 1; None is their average."""
    header = read_header(path)
    resamplers = [Resampler(header.rate, params.rate) for _ in channels]
    digests = [hashlib.sha256() for _ in channels]
    spools = [Spool(np.float32, BYTES_IN_MEMORY) for _ in channels]
    outputs = [Conditioned(params, BYTES_IN_MEMORY) for _ in channels]
    parts = list(zip(channels, resamplers, digests, spools, outputs, strict=True))
    for block in file_blocks(path, header):
        for n, resampler, digest, spool, conditioned in parts:
            samples = channel_of(block, n)
            digest.update(samples[::CHECKSUM_STEP].tobytes())
            conditioned.measure_steps(samples, header.rate)
            spool.append(resampler(samples))
    tracks = []
    for _, resampler, digest, spool, conditioned in parts:
        spool.append(resampler.rest())
        for chunk in Excerpt.of(spool).chunks():
            conditioned.write(chunk)
        landmarks = landmarks_of(spool[:OPENING_SAMPLES], params.rate)
        tracks.append(
            DecodedChannel(conditioned, spool, digest.hexdigest()[:16], landmarks, header.doubt)
        )
    return tracks


def read_all(
    files: Iterable[tuple[Path, Sequence[int | None]]], params: AudioParams
) -> Iterator[list[DecodedChannel]]:
    """`read_tracks` of each, in order, on all cores. Only a few are in memory at a time."""
    threads = min(os.cpu_count() or 1, MAX_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        ahead: deque[Future[list[DecodedChannel]]] = deque()
        for path, channels in files:
            ahead.append(pool.submit(read_tracks, path, channels, params))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
