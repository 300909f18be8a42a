"""Downloads published weights: from the Hugging Face hub, torchvision or Zenodo."""

import logging
from pathlib import Path

from lungsound.core.errors import InputError, warn
from lungsound.models.backbones.registry import BACKBONES

AUDIOSET_FILE = "Wavegram_Logmel_Cnn14_mAP=0.439.pth"
AUDIOSET_SOURCE = (
    f"https://zenodo.org/records/3987831/files/{AUDIOSET_FILE.replace('=', '%3D')}",
    "md5:17fa9ab65af3c0eb5ffbc5f65552c4e1",
)
_HUB_FILE = "model.safetensors"
_OTHER_WAY = "or set {} to a checkpoint file that you have"


def from_hub(repository: str, key: str) -> Path:
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    try:
        # The cache first, so that later runs need no network and cannot change weights unasked.
        if isinstance(cached := try_to_load_from_cache(repository, _HUB_FILE), str):
            return Path(cached)
        return Path(hf_hub_download(repository, _HUB_FILE, library_name="lungsound"))
    except Exception as error:  # the client also lets its transport's own errors through
        # The client wraps a refusal in the error that it has for a lost connection.
        answers = (getattr(own, "response", None) for own in (error, error.__cause__))
        status = next((answer.status_code for answer in answers if answer is not None), None)
        if status in (401, 403):
            cause = (
                f"the hub refuses access (HTTP {status}), as it does for a private, gated or "
                "mistyped id, a bad token, or behind some proxies. Check the id and HF_TOKEN"
            )
        elif status == 404:
            cause = f"the hub has no public {_HUB_FILE} under that id. Check the id"
        else:
            cause = (
                "the Hugging Face hub is unreachable, and it is not in the cache. "
                "Check the id and the connection (and HF_HUB_OFFLINE, HF_ENDPOINT)"
            )
        raise InputError(
            f"{key}: could not fetch {repository}: {cause}, {_OTHER_WAY.format(key)}."
        ) from None


def from_torchvision(backbone: str) -> tuple[str, Path]:
    """Its first weights, and in words which copy. One that torch already has comes first."""
    import torchvision

    url = torchvision.models.get_model_weights(backbone)["IMAGENET1K_V1"].url
    weights, path = (
        f"torchvision's {backbone} IMAGENET1K_V1",
        _torch_cache() / url.rsplit("/", 1)[1],
    )
    if not path.is_file() and BACKBONES[backbone].is_on_hub:
        copy = f"timm/{backbone}.tv_in1k"
        try:
            return f"{weights}, as {copy} from the Hugging Face hub", from_hub(
                copy, "model.weights"
            )
        except InputError:
            warn(f"could not fetch {copy} from the Hugging Face hub. Trying {url} instead.")
    if not path.is_file():
        _download_for_torch(url, path)
    return f"{weights}, from {url}", path


def from_zenodo() -> Path:
    from lungsound.core.fetch import fetch

    path = _torch_cache() / AUDIOSET_FILE
    fetch([AUDIOSET_SOURCE], path, f"Try again, {_OTHER_WAY.format('model.weights')}.")
    return path


def _download_for_torch(url: str, path: Path) -> None:
    """Only the start of the SHA-256 is published, in the file's name, and torch checks that."""
    import torch

    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        torch.hub.download_url_to_file(url, str(path), path.stem.rsplit("-", 1)[1])
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"model.weights: could not fetch {url} ({error}). Check the connection, "
            f"{_OTHER_WAY.format('model.weights')}."
        ) from None


def _torch_cache() -> Path:
    import torch

    return Path(torch.hub.get_dir(), "checkpoints")
