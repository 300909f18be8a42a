"""What `lungsound export` does."""

from pathlib import Path

from lungsound.core.errors import InputError, listed, warn
from lungsound.core.files import write_bytes
from lungsound.exporting.assembly import obstacles, onnx_of
from lungsound.exporting.check import TOLERANCE, largest_difference
from lungsound.models.description import read_description
from lungsound.prediction import about
from lungsound.prediction.ensemble import Ensemble

MAX_BYTES = 2 * 10**9


def export_model(folder: Path, out: Path, member: str | None, stethoscope: str | None) -> None:
    if reasons := list(obstacles(read_description(folder))):
        raise InputError(f"the model {folder} cannot be exported: {'; '.join(reasons)}.")
    model = Ensemble(folder, member, trust_code=False)
    if (
        sum(own.nbytes for member in model.backend.members for own in member.parameters())
        > MAX_BYTES
    ):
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
            f"under onnxruntime, the export's probabilities differ from those of {model.folder} by "
            f"{difference:.3f}, which is over {TOLERANCE}. Nothing was written."
        )
    write_bytes(out, content)
    print(
        f"Wrote {out} ({len(content) / 1e6:.1f} MB), for audio at {model.description.audio.rate} "
        f"Hz. Under onnxruntime, its probabilities are within {difference:.0e} of the model's."
    )
