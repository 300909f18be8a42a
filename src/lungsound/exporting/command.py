"""What `lungsound export` does, once onnxruntime has given the model's own answers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr

from lungsound.core.errors import InputError, listed, warn
from lungsound.core.files import require_writable, write_bytes, write_json
from lungsound.corpora.demo import sounds
from lungsound.exporting.assembly import INPUT, facts_of, obstacles, onnx_of
from lungsound.inference.detector import frames_of
from lungsound.inference.gate import Gate, breathing_of, screened
from lungsound.inference.items import decoder_of
from lungsound.inference.onnx_backend import MAX_BYTES, open_session
from lungsound.models.description import read_description
from lungsound.prediction import ensemble
from lungsound.prediction.audio_buffer import buffered
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.request import open_array
from lungsound.tasks.detection.frames import TO_END, TO_START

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
        for expected, exported in zip(ours, session.run(None, {INPUT: batch}), strict=True):
            differences.append(np.abs(np.array(expected) - exported).max())
    return float(np.max(differences))


def own_answers(model: Ensemble, wave: np.ndarray, device: str) -> list[np.ndarray]:
    """For each output of the file."""
    about, backend = model.description, model.backend
    with buffered(open_array(wave, about.audio.rate), [1], about.audio) as (buffer,):
        gate = Gate(buffer, buffer.rms, about.audio)
        whole = np.array([[0, buffer.seconds]]) if about.unit == "cycle" else None
        rows = decoder_of(backend).of_channel(gate, device, whole, None).rows.probabilities
        breathing = []
        if about.has_screen:
            breathing = [breathing_of(screened(buffer, backend.screen, buffer.rate))]
        if not about.task.detects:
            return [rows[0], *breathing]
        (frames,), _ = frames_of(backend, [buffer], [device])
        phases = [backend.phases(buffer[:].astype(np.float32))] if about.finds_breaths else []
        return [rows, *breathing, frames.values[..., [TO_START, TO_END]], *phases]


def _batches(model: Ensemble) -> Iterator[np.ndarray]:
    """Two recordings of each length: faint crackles, and a loud wheeze with an offset."""
    about, rng = model.description, np.random.default_rng(0)
    for share in LENGTHS:
        count = round(max(share * about.segment.seconds, 0.25) * sounds.RATE)
        crackling = sounds.breath(rng, count, 200) + sounds.crackles(rng, count)
        wheezing = sounds.breath(rng, count, 120) + sounds.wheeze(rng, count, 300) + 2
        waves = np.stack([0.003 * crackling, 0.05 * wheezing], axis=1).astype(np.float32)
        yield np.ascontiguousarray(soxr.resample(waves, sounds.RATE, about.audio.rate).T)


def export_model(
    folder: Path, out: Path, member: str | None, stethoscope: str | None, trust_code: bool = False
) -> None:
    require_writable(out, "--out")
    if reasons := list(obstacles(read_description(folder))):
        raise InputError(f"the model {folder} cannot be exported: {'; '.join(reasons)}.")
    model = Ensemble(folder, member, trust_code, needs_torch=True)
    if sum((model.path / entry.file).stat().st_size for entry in model.entries) > MAX_BYTES:
        raise InputError(f"the model {folder} is over ONNX's limit of 2 GB. Choose a --member.")
    device = model.known_device(stethoscope) or ""
    if stethoscope and not device:
        raise InputError(
            f"the model knows no stethoscope {stethoscope!r}. Choose from {listed(model.devices)}, "
            "or leave --stethoscope out."
        )
    for caveat in ensemble.caveats(model):
        warn(caveat)
    content = onnx_of(model, device).SerializeToString()
    if not (difference := largest_difference(content, model, device)) <= TOLERANCE:
        raise InputError(
            f"under onnxruntime, the export's probabilities differ from those of {model.path} by "
            f"{difference:.3f}, which is over {TOLERANCE}. Nothing was written."
        )
    write_bytes(out, content)
    write_json(metadata := out.with_name(f"{out.name}.json"), facts_of(model))
    print(
        f"Wrote {out} ({len(content) / 1e6:.1f} MB) and {metadata}, for audio at "
        f"{model.description.audio.rate} Hz. Under onnxruntime, its probabilities are within "
        f"{difference:.0e} of the model's."
    )
