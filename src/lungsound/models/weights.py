"""Finds the file that `model.weights` names: on disk, on the hub, at torchvision or at Zenodo."""

import logging
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lungsound.core.errors import InputError, warn
from lungsound.features.params import FrontendParams
from lungsound.models.description import Description, read_description, verified_file
from lungsound.models.folder import DESCRIPTION_FILE, named_path
from lungsound.models.params import BACKBONES, ModelParams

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
        answers = (getattr(fault, "response", None) for fault in (error, error.__cause__))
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


MAX_BYTES = 5 * 10**9
_HUB_ID = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_FILE_SUFFIXES = (".safetensors", ".pth", ".pt", ".bin", ".ckpt")
_MEMBER_FILE = re.compile(r"seed\d+-fold\d+.*\.safetensors")


@dataclass(frozen=True)
class Weights:
    origin: str  # in words, for the log and the saved model
    path: Path | None
    # Known only of a model of ours.
    description: Path | None = None
    model: Description | None = None  # with that one member alone
    temperature: float | None = None
    heard: frozenset[str] = frozenset()  # checksums of the recordings that it learnt from


def find_weights(params: ModelParams, root: Path, doomed: Sequence[Path] = ()) -> Weights:
    """Weights that cannot be had are an error, never random.

    Relative paths start at `root`. Folders that are `doomed` to be deleted cannot serve.
    """
    name = params.weights.replace("{backbone}", params.backbone)
    if name == "torchvision" and not params.adapt:
        return Weights(*from_torchvision(params.backbone))
    if name == "audioset" and not params.adapt:
        return Weights(f"{AUDIOSET_FILE} from Zenodo", from_zenodo())
    path = named_path(os.path.expanduser(name), root)
    if any(path.resolve().is_relative_to(folder.resolve()) for folder in doomed):
        raise InputError(
            f"model.weights is {name}, which DVC deletes before training. Copy the model's folder "
            "elsewhere, and give the copy."
        )
    if path.is_dir() and name != "none":
        return _from_model(path, None, params)
    if path.name == DESCRIPTION_FILE:
        return _from_model(path.parent, None, params)
    if (
        path.is_file()
        and _MEMBER_FILE.fullmatch(path.name)
        and (path.parent / DESCRIPTION_FILE).is_file()
    ):
        return _from_model(path.parent, path.name, params)
    if params.adapt:
        raise InputError(
            f"model.adapt needs a trained model, but model.weights is {name}, which is no model's "
            "folder. Add -S model.weights=FOLDER or pretrained, or set model.adapt=false."
        )
    others = "a trained model's folder, pretrained, torchvision, audioset, "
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
        return Weights(f"{name} from the Hugging Face hub", from_hub(name, key))
    raise InputError(
        f"{key}: there is no file {path}. Give a checkpoint file, a hub id, {others}or none."
    )


def _from_model(folder: Path, file: str | None, params: ModelParams) -> Weights:
    """The member in `file`, or else the first."""
    try:
        description = read_description(folder)
        entries = [entry for entry in description.members if file in (None, entry.file)]
        if description.backbone != params.backbone and not params.adapt:
            raise InputError(
                f"{folder} is a {description.backbone}, but model.backbone is {params.backbone}. "
                "Make them alike, or take its settings with `lungsound use adapt`."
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
        model=description.model_copy(update={"members": [member]}),
        temperature=member.temperature,
        heard=frozenset(member.heard),
    )
