"""A track's picture and sound, small enough to be held in a page."""

import base64
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator
from PIL import Image

from lungsound.audio.conditioning import Resampler
from lungsound.core.excerpts import Track
from lungsound.pages.spectrogram import shades

SHARED_PARTS = Path(__file__).parent  # that a template may include
COLUMNS, PICTURE_QUALITY = 1000, 55
MP3_RATES = (8000, 16000, 22050, 32000, 44100)
MP3_COMPRESSION = 0.7  # 24 kbit/s at the lowest rate
_CHUNK = 2**17


def picture_of(track: Track, rate: int, band: tuple[float, float]) -> str:
    """Its spectrogram, as the address of an image."""
    pixels = colormaps["magma"](shades(track, rate, band, COLUMNS)[::-1], bytes=True)[..., :3]
    Image.fromarray(pixels).save(file := io.BytesIO(), "webp", quality=PICTURE_QUALITY)
    return f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}"


def sound_of(track: Track, rate: int) -> Iterator[str]:
    """The address of an MP3, in parts. It is as loud as the track, unless that would clip."""
    played = next((own for own in MP3_RATES if own >= rate), MP3_RATES[-1])
    peak = max(np.abs(chunk).max() for chunk in _chunks(track))
    resampler, gain = Resampler(rate, played), min(1, 0.9 / max(float(peak), 1e-3))
    quality = {"compression_level": MP3_COMPRESSION, "bitrate_mode": "CONSTANT"}
    with tempfile.TemporaryFile() as file:
        with soundfile.SoundFile(file, "w", played, 1, format="MP3", **quality) as sound:
            for chunk in _chunks(track):
                sound.write(np.clip(resampler(chunk) * gain, -1, 1))
            sound.write(np.clip(resampler.rest() * gain, -1, 1))
        file.seek(0)
        yield "data:audio/mpeg;base64,"
        while content := file.read(3 * 2**16):
            yield base64.b64encode(content).decode()


def ticks(start: float, end: float) -> list[tuple[float, str]]:
    """Round times, each with its place as a percentage."""
    times = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(start, end)
    places = ((round(100 * (time - start) / (end - start), 2), f"{time:g}") for time in times)
    return [(place, text) for place, text in places if 0 <= place <= 94]


def _chunks(track: Track) -> Iterator[np.ndarray]:
    for start in range(0, len(track), _CHUNK):
        yield np.asarray(track[start : start + _CHUNK], np.float32)
