"""A track's spectrogram and sound, small enough to be held in a page."""

import base64
import io
import tempfile
from collections.abc import Iterator

import numpy as np
import soundfile
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator
from PIL import Image
from scipy import signal

from lungsound.audio.conditioning import Resampler
from lungsound.core.audio_store import Track

WINDOW_SECONDS = 0.048
RANGE_DB = 70
_FRAMES_AT_ONCE = 2000


def shades(track: Track, rate: int, band: tuple[float, float], most_columns: int) -> np.ndarray:
    """(bins in `band`, columns) from 0 to 1. A column is the mean power of its stretch of time."""
    size = round(WINDOW_SECONDS * rate)
    window, hz = signal.get_window("hann", size), np.fft.rfftfreq(size, 1 / rate)
    count = int(np.clip(len(track) // (size // 4), 1, most_columns))
    step = max(1, round(len(track) / count / (size // 2)))  # frames in a column
    middles = (np.arange(count * step) + 0.5) * len(track) / (count * step)
    starts, columns = (middles.astype(int) - size // 2).reshape(count, step), []
    for lot in np.array_split(starts, min(count, 1 + starts.size // _FRAMES_AT_ONCE)):
        start, stop = lot[0, 0], lot[-1, -1] + size
        samples = np.asarray(track[max(start, 0) : stop])
        samples = np.pad(samples, (max(-start, 0), stop - max(start, 0) - len(samples)))
        frames = np.lib.stride_tricks.sliding_window_view(samples, size)[lot - start]
        columns.append(np.square(np.abs(np.fft.rfft(frames * window))).mean(axis=1))
    power = np.concatenate(columns).T
    first, last = (np.abs(hz - edge).argmin() for edge in band)
    level = 10 * np.log10(power[first : last + 1] + 1e-20)
    top = max(float(np.percentile(level, 99.9)), float(level.min()) + 1)
    bottom = max(top - RANGE_DB, float(level.min()))
    return ((level - bottom) / (top - bottom)).clip(0, 1)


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
    played = next((mp3_rate for mp3_rate in MP3_RATES if mp3_rate >= rate), MP3_RATES[-1])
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
