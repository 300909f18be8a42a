"""Opens a model's folder under the lightest backend that can run it."""

from collections.abc import Sequence
from pathlib import Path

from lungsound.core.errors import lacking_extra
from lungsound.inference.backend import Backend
from lungsound.models.description import Description, MemberEntry
from lungsound.models.folder import SHIPPED, SHIPPED_EXPORT


def backend_of(
    folder: Path,
    description: Description,
    entries: Sequence[MemberEntry],
    trust_code: bool,
    needs_torch: bool = False,
) -> Backend:
    if folder.parent == SHIPPED and (folder / SHIPPED_EXPORT).exists() and not needs_torch:
        from lungsound.inference.onnx_backend import OnnxBackend

        return OnnxBackend(folder / SHIPPED_EXPORT)
    try:
        from lungsound.nn.backend import load_backend
    except ModuleNotFoundError as error:
        raise lacking_extra(error, f"the model {folder.name}, which is not exported,") from None
    return load_backend(folder, description, entries, trust_code)
