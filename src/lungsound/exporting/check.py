"""Runs an export under onnxruntime, beside the model itself."""

from collections.abc import Iterator

import numpy as np
import soxr

from lungsound.core.errors import InputError
from lungsound.corpora.demo import sounds
from lungsound.exporting.assembly import INPUT
from lungsound.inference.gate import Gate, screened
from lungsound.inference.items import decoder_of
from lungsound.inference.onnx_backend import open_session
from lungsound.inference.sliding_window import frames_of
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.recordings import open_array
from lungsound.prediction.tape import taped
from lungsound.tasks.detection.frames import TO_END, TO_START
from lungsound.tasks.screening import breathing_of

TOLERANCE = 0.02
LENGTHS = (0.07, 0.53, 1, 2.6)  # in segments: a scrap, a part, one exactly, and several


def largest_difference(content: bytes, model: Ensemble, device: str) -> float:
    """Over made recordings of several lengths. It is NaN if any answer is."""
    try:
        session, differences = open_session(content), []
    except ValueError as fault:
        raise InputError(f"onnxruntime cannot run the export: {fault}") from None
    for batch in _batches(model):
        ours = zip(*(own_answers(model, wave, device) for wave in batch), strict=True)
        for own, exported in zip(ours, session.run(None, {INPUT: batch}), strict=True):
            differences.append(np.abs(np.array(own) - exported).max())
    return float(np.max(differences))


def own_answers(model: Ensemble, wave: np.ndarray, device: str) -> list[np.ndarray]:
    """For each output of the file."""
    about, backend = model.description, model.backend
    with taped(open_array(wave, about.audio.rate), [1], about.audio) as (tape,):
        gate = Gate(tape, tape.rms, about.audio)
        whole = np.array([[0, tape.seconds]]) if about.unit == "cycle" else None
        rows = decoder_of(backend).of_channel(gate, device, whole, None).rows.probabilities
        breathing = []
        if about.has_screen:
            breathing = [breathing_of(screened(tape, backend.screen, tape.rate))]
        if not about.task.detects:
            return [rows[0], *breathing]
        (frames,), _ = frames_of(backend, [tape], [device])
        return [rows, *breathing, frames.values[..., [TO_START, TO_END]]]


def _batches(model: Ensemble) -> Iterator[np.ndarray]:
    """Two recordings of each length: faint crackles, and a loud wheeze with an offset."""
    about, rng = model.description, np.random.default_rng(0)
    for share in LENGTHS:
        count = round(max(share * about.segment.seconds, 0.25) * sounds.RATE)
        crackling = sounds.breath(rng, count, 200) + sounds.crackles(rng, count)
        wheezing = sounds.breath(rng, count, 120) + sounds.wheeze(rng, count, 300) + 2
        waves = np.stack([0.003 * crackling, 0.05 * wheezing], axis=1).astype(np.float32)
        yield np.ascontiguousarray(soxr.resample(waves, sounds.RATE, about.audio.rate).T)
