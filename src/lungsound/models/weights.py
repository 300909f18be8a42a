"""Finds the file that `model.weights` names: on disk, on the hub, at torchvision or at Zenodo."""

import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from lungsound.core.errors import InputError, warn
from lungsound.core.registry import is_custom
from lungsound.features.params import FrontendParams
from lungsound.models.description import Description, read_description, verified_file
from lungsound.models.folder import DESCRIPTION_FILE, named_path
from lungsound.models.hub import (
    CONFIG_FILE,
    PROCESSOR_FILES,
    WEIGHTS_FILES,
    HubModel,
    read_hub_model,
)
from lungsound.models.params import BACKBONES, HUB, ModelParams

AUDIOSET_FILE = "Wavegram_Logmel_Cnn14_mAP=0.439.pth"
AUDIOSET_SOURCE = (
    f"https://zenodo.org/records/3987831/files/{AUDIOSET_FILE.replace('=', '%3D')}",
    "md5:17fa9ab65af3c0eb5ffbc5f65552c4e1",
)
_OTHER_WAY = "or set {} to a checkpoint file that you have"


def from_hub(
    repository: str, key: str, names: Sequence[str] = WEIGHTS_FILES[:1], revision: str | None = None
) -> Path:
    """The first of the files `names` that it has."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache
    from huggingface_hub.errors import EntryNotFoundError

    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    try:
        # The cache first, so that later runs need no network and cannot change weights unasked.
        for name in names:
            if isinstance(found := try_to_load_from_cache(repository, name, None, revision), str):
                return Path(found)
        fetch = partial(hf_hub_download, repository, revision=revision, library_name="lungsound")
        for name in names[:-1]:
            with suppress(EntryNotFoundError):
                return Path(fetch(name))
        return Path(fetch(names[-1]))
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
            cause = f"the hub has no public {' or '.join(names)} under that id. Check the id"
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
    settings: dict[str, Path] = field(default_factory=dict)  # the files that describe them
    hub: HubModel | None = None
    # Known only of a model of ours.
    model: Description | None = None  # with that one member alone
    temperature: float | None = None
    heard: frozenset[str] = frozenset()  # checksums of the recordings that it learnt from


def find_weights(params: ModelParams, root: Path, doomed: Sequence[Path] = ()) -> Weights:
    """Weights that cannot be had are an error, never random.

    Relative paths start at `root`. Folders that are `doomed` to be deleted cannot serve.
    """
    name = params.weights.replace("{backbone}", params.backbone)
    if name == "none" and is_custom(params.backbone) and not params.adapt:
        return Weights("none but those that the backbone's own code gives it", None)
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
    is_ours = (path / DESCRIPTION_FILE).is_file() or path.is_file() or params.adapt
    if params.backbone == HUB and not is_ours:
        return _from_transformers(name, path)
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
    if params.backbone == HUB:
        raise InputError(
            f"model.weights is the file {name}, but the backbone hub needs its folder."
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
        return Weights(f"file {path.name}", _within_limit(path, key))
    if _HUB_ID.fullmatch(name) and not name.endswith(_FILE_SUFFIXES):
        return Weights(f"{name} from the Hugging Face hub", from_hub(name, key))
    raise InputError(
        f"{key}: there is no file {path}. Give a checkpoint file, a hub id, {others}or none."
    )


def _within_limit(path: Path, key: str) -> Path:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{key}: {path} is over {MAX_BYTES // 10**9} GB, the limit.")
    return path


def _from_transformers(name: str, folder: Path) -> Weights:
    """`folder` is where `name` would lie, if `save_pretrained` wrote it."""
    key, revision = "model.weights", None
    if not folder.is_dir() and not _HUB_ID.fullmatch(name):
        raise InputError(
            f"{key} is {name}, but the backbone hub needs an audio model's id, such as "
            "openai/whisper-tiny, a folder that transformers saved, or a trained model's folder."
        )

    def first_of(*names: str) -> Path:
        if not folder.is_dir():
            return from_hub(name, key, names, revision)
        if not (found := [folder / file for file in names if (folder / file).is_file()]):
            raise InputError(f"{key}: {folder} has no {' or '.join(names)}.")
        return found[0]

    config, origin = first_of(CONFIG_FILE), f"the folder {folder.name}"
    if not folder.is_dir():
        revision = config.parent.name  # all files are of one commit
        origin = f"{name} (commit {revision[:7]}) from the Hugging Face hub"
    settings = {"config": config, "processor": first_of(*PROCESSOR_FILES)}
    hub = read_hub_model(name, *settings.values())
    return Weights(origin, _within_limit(first_of(*WEIGHTS_FILES), key), settings, hub)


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
        settings={"description": folder / DESCRIPTION_FILE},
        hub=description.hub,
        model=description.model_copy(update={"members": [member]}),
        temperature=member.temperature,
        heard=frozenset(member.heard),
    )
