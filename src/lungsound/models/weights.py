"""Finds the file that `model.weights` names, downloading it if need be."""

import hashlib
import logging
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lungsound.corpora.fetch import fetch
from lungsound.errors import InputError
from lungsound.models.description import DESCRIPTION_FILE, read_description, verified_file
from lungsound.params.frontend import FrontendParams
from lungsound.params.model import ModelParams

MAX_BYTES = 5 * 10**9
_HUB_ID = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_HUB_FILE = "model.safetensors"
_FILE_SUFFIXES = (".safetensors", ".pth", ".pt", ".bin", ".ckpt")
_MEMBER_FILE = re.compile(r"seed\d+-fold\d+.*\.safetensors")
_OTHER_WAY = "or set {} to a checkpoint file that you have"
AUDIOSET_FILE = "Wavegram_Logmel_Cnn14_mAP=0.439.pth"
AUDIOSET_URL = f"https://zenodo.org/records/3987831/files/{AUDIOSET_FILE.replace('=', '%3D')}"
AUDIOSET_MD5 = "17fa9ab65af3c0eb5ffbc5f65552c4e1"


@dataclass(frozen=True)
class Weights:
    origin: str  # in words, for the log and the saved model
    path: Path | None
    # Known only of a model of ours.
    description: Path | None = None
    temperature: float | None = None
    heard: frozenset[str] = frozenset()  # checksums of the recordings that it learnt from


def find_weights(params: ModelParams, root: Path, doomed: Sequence[Path] = ()) -> Weights:
    """Weights that cannot be had are an error, never random.

    Relative paths start at `root`. Folders that are `doomed` to be deleted cannot serve.
    """
    name = params.weights.replace("{backbone}", params.backbone)
    if name == "torchvision":
        origin = f"torchvision's {params.backbone} IMAGENET1K_V1"
        return Weights(origin, _from_torchvision(params.backbone))
    if name == "audioset":
        return Weights(f"{AUDIOSET_FILE} from Zenodo", _from_zenodo())
    path = root / os.path.expanduser(name)
    if any(path.resolve().is_relative_to(folder.resolve()) for folder in doomed):
        raise InputError(
            f"model.weights is {name}, which DVC deletes before training. Copy the model's folder "
            "elsewhere, and give the copy."
        )
    if path.is_dir() and name != "none":
        return _from_model(path, None, params.backbone)
    if path.name == DESCRIPTION_FILE:
        return _from_model(path.parent, None, params.backbone)
    if (
        path.is_file()
        and _MEMBER_FILE.fullmatch(path.name)
        and (path.parent / DESCRIPTION_FILE).is_file()
    ):
        return _from_model(path.parent, path.name, params.backbone)
    others = "a trained model's folder, torchvision, audioset, "
    return _file_or_hub(name, root, "model.weights", others)


def find_frontend_weights(params: FrontendParams, root: Path) -> Weights:
    return _file_or_hub(params.weights or "none", root, "frontend.weights")


def _file_or_hub(name: str, root: Path, key: str, others: str = "") -> Weights:
    path = root / os.path.expanduser(name)
    if name == "none":
        return Weights("none (random initialisation)", None)
    if path.is_file():
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{key}: {path} is over {MAX_BYTES // 10**9} GB, the limit.")
        return Weights(f"file {path.name}", path)
    if _HUB_ID.fullmatch(name) and not name.endswith(_FILE_SUFFIXES):
        return Weights(f"{name} from the Hugging Face hub", _from_hub(name, key))
    raise InputError(
        f"{key}: there is no file {path}. Give a checkpoint file, a hub id, {others}or none."
    )


def _from_model(folder: Path, file: str | None, backbone: str) -> Weights:
    """The member in `file`, or else the first."""
    try:
        description = read_description(folder)
        entries = [entry for entry in description.members if file in (None, entry.file)]
        if description.backbone != backbone:
            raise InputError(
                f"{folder} is a {description.backbone}, but model.backbone is {backbone}. "
                "Make them alike."
            )
        if not entries:
            raise InputError(f"{file} is no member of the model {folder}.")
        member, training = entries[0], description.training
        path = verified_file(folder, member)
    except InputError as fault:
        raise InputError(f"model.weights: {fault}") from None
    return Weights(
        f"{member.name} of the model {folder.name}, trained for {training.task} on {training.data}",
        path,
        description=folder / DESCRIPTION_FILE,
        temperature=member.temperature,
        heard=frozenset(member.heard),
    )


def _from_hub(repository: str, key: str) -> Path:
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
            f"{key}: could not fetch {repository}: {cause}, {_OTHER_WAY.format(key)}."
        ) from None


def _from_torchvision(backbone: str) -> Path:
    import torch
    import torchvision

    url = torchvision.models.get_model_weights(backbone)["IMAGENET1K_V1"].url
    path = _torch_cache() / url.rsplit("/", 1)[1]
    if not path.is_file():
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            # torchvision's file names end in the start of their SHA-256.
            torch.hub.download_url_to_file(url, str(path), path.stem.rsplit("-", 1)[1])
        except (OSError, RuntimeError) as error:
            timms = f", or to the hub id timm/{backbone}.a1_in1k" * backbone.startswith("resnet")
            raise InputError(
                f"model.weights: could not fetch {url} ({error}). Check the connection, "
                f"{_OTHER_WAY.format('model.weights')}{timms}."
            ) from None
    return path


def _from_zenodo() -> Path:
    path = _torch_cache() / AUDIOSET_FILE
    if not path.is_file():
        unchecked, other_way = path.with_suffix(".unchecked"), _OTHER_WAY.format("model.weights")
        fetch(AUDIOSET_URL, unchecked, f"Check the connection, {other_way}.")
        with unchecked.open("rb") as file:
            digest = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False))
        if digest.hexdigest() != AUDIOSET_MD5:
            unchecked.unlink()
            raise InputError(
                f"model.weights: {AUDIOSET_URL} does not match its published checksum. Try again, "
                f"{other_way}."
            )
        unchecked.replace(path)
    return path


def _torch_cache() -> Path:
    import torch

    return Path(torch.hub.get_dir(), "checkpoints")
