"""Finds the file that `model.weights` names, downloading it if need be."""

import logging
import os
import re
from dataclasses import dataclass
from pathlib import Path

from lungsound.errors import InputError
from lungsound.params.model import ModelParams

MAX_BYTES = 5 * 10**9
_HUB_ID = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_HUB_FILE = "model.safetensors"
_FILE_SUFFIXES = (".safetensors", ".pth", ".pt", ".bin", ".ckpt")
_OTHER_WAY = "or set model.weights to a checkpoint file that you have"


@dataclass(frozen=True)
class Weights:
    origin: str  # in words, for the log and the saved model
    path: Path | None


def find_weights(params: ModelParams, root: Path) -> Weights:
    """Relative paths start at `root`. Weights that cannot be had are an error, never random."""
    name = params.weights.replace("{backbone}", params.backbone)
    if name == "none":
        return Weights("none (random initialisation)", None)
    if name == "torchvision":
        origin = f"torchvision's {params.backbone} IMAGENET1K_V1"
        return Weights(origin, _from_torchvision(params.backbone))
    path = root / os.path.expanduser(name)
    if path.is_file():
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"model.weights: {path} is over {MAX_BYTES // 10**9} GB, the limit.")
        return Weights(f"file {path.name}", path)
    if path.is_dir():
        raise InputError(f"model.weights: {path} is a folder. Give a checkpoint file.")
    if _HUB_ID.fullmatch(name) and not name.endswith(_FILE_SUFFIXES):
        return Weights(f"{name} from the Hugging Face hub", _from_hub(name))
    raise InputError(
        f"model.weights: there is no file {path}. Give a checkpoint file, a hub id such as "
        f"timm/{params.backbone}.a1_in1k, torchvision, or none."
    )


def _from_hub(repository: str) -> Path:
    from huggingface_hub import hf_hub_download, try_to_load_from_cache
    from huggingface_hub.errors import LocalEntryNotFoundError

    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    try:
        # The cache first, so that later runs need no network and cannot change weights unasked.
        if isinstance(cached := try_to_load_from_cache(repository, _HUB_FILE), str):
            return Path(cached)
        return Path(hf_hub_download(repository, _HUB_FILE, library_name="lungsound"))
    except Exception as error:  # the client also lets its transport's own errors through
        answered = getattr(error, "response", None) is not None
        cause = (
            f"the hub has no public {_HUB_FILE} under that id. Check the id"
            if answered and not isinstance(error, LocalEntryNotFoundError)
            else "the Hugging Face hub is unreachable or refuses it, and it is not in the cache. "
            "Check the id and the connection (and HF_HUB_OFFLINE, HF_ENDPOINT)"
        )
        raise InputError(
            f"model.weights: could not fetch {repository}: {cause}, {_OTHER_WAY}."
        ) from None


def _from_torchvision(backbone: str) -> Path:
    import torch
    import torchvision

    url = torchvision.models.get_model_weights(backbone)["IMAGENET1K_V1"].url
    path = Path(torch.hub.get_dir(), "checkpoints", url.rsplit("/", 1)[1])
    if not path.is_file():
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            # torchvision's file names end in the start of their SHA-256.
            torch.hub.download_url_to_file(url, str(path), path.stem.rsplit("-", 1)[1])
        except (OSError, RuntimeError) as error:
            raise InputError(
                f"model.weights: could not fetch {url} ({error}). Check the connection, "
                f"{_OTHER_WAY}, or to the hub id timm/{backbone}.a1_in1k."
            ) from None
    return path
