"""What `lungsound export` does."""

from pathlib import Path

from lungsound.core.errors import InputError, listed, warn
from lungsound.core.files import require_writable, write_bytes, write_json
from lungsound.exporting.assembly import facts_of, obstacles, onnx_of
from lungsound.exporting.check import TOLERANCE, largest_difference
from lungsound.inference.onnx_backend import MAX_BYTES
from lungsound.models.description import read_description
from lungsound.prediction import about
from lungsound.prediction.ensemble import Ensemble


def export_model(
    folder: Path, out: Path, member: str | None, stethoscope: str | None, trust_code: bool = False
) -> None:
    require_writable(out, "--out")
    if reasons := list(obstacles(read_description(folder))):
        raise InputError(f"the model {folder} cannot be exported: {'; '.join(reasons)}.")
    model = Ensemble(folder, member, trust_code)
    if sum((model.path / entry.file).stat().st_size for entry in model.entries) > MAX_BYTES:
        raise InputError(f"the model {folder} is over ONNX's limit of 2 GB. Choose a --member.")
    device = model.known_device(stethoscope) or ""
    if stethoscope and not device:
        raise InputError(
            f"the model knows no stethoscope {stethoscope!r}. Choose from {listed(model.devices)}, "
            "or leave --stethoscope out."
        )
    for caveat in about.caveats(model):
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
