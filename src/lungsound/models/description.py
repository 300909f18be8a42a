"""model.json, in which a saved model describes itself. Reading it needs no torch."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from safetensors import SafetensorError

from lungsound.audio.params import AudioParams
from lungsound.core.errors import InputError
from lungsound.core.files import read_json, sha256, write_json
from lungsound.core.migration import migrated
from lungsound.core.schema import Options
from lungsound.core.vocabulary import EVENTS, Unit, is_diagnosis
from lungsound.features.params import FrontendParams, SegmentParams
from lungsound.models.folder import DESCRIPTION_FILE, model_folder
from lungsound.models.hub import HubModel
from lungsound.tasks.detection.rules import Rules
from lungsound.tasks.params import HEADS, DecisionParams, Head
from lungsound.tasks.task import Classification, Detection

HOPS_IN_A_FRAME = 4  # of a detector, whose backbone's stem halves the rate twice


class Blueprint(BaseModel):
    """All that is needed to build a member again and to feed it."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    classes: list[str]
    normal: str
    unscored: list[str] = []
    unit: Unit = "cycle"
    event_kinds: list[str] = list(EVENTS)  # of a detector, in the order of its outputs
    audio: AudioParams
    segment: SegmentParams
    frontend: FrontendParams
    backbone: str
    backbone_options: Options = {}
    hub: HubModel | None = None  # of the backbone hub
    head: Head = "linear"
    decision: DecisionParams
    has_screen: bool = False
    finds_breaths: bool = False

    @property
    def task(self) -> Classification:
        task = Classification("", tuple(self.classes), self.normal, self.unit, tuple(self.unscored))
        return (
            Detection(**vars(task), event_kinds=tuple(self.event_kinds)) if task.detects else task
        )

    @property
    def frame_samples(self) -> int:
        return HOPS_IN_A_FRAME * self.frontend.hop

    @property
    def is_frozen(self) -> bool:
        """Whether the backbone stays as it was pretrained."""
        return not HEADS[self.head].trains_backbone


FORMAT_VERSION = 1
CODE_FOLDER = "custom"
MAX_BYTES = 200_000_000


class Scores(BaseModel):
    """On the run's test items, in percent. None where no item is behind a score."""

    data: str  # as in metrics/scores.json
    items: int
    patients: int
    values: dict[str, float | None]


class Training(BaseModel):
    data: str
    corpora: list[str] = []  # by their names in the registry
    synthetic: bool
    task: str
    method: str
    protocol: str
    select: str
    leaks: list[str]
    test_copies: int = 0  # test recordings with a copy in training
    weights: str
    weights_sha256: str | None
    hub_family: str | None = None
    # Whether no training patient had two labels. Where that was not noted, the unit tells.
    one_label_per_patient: bool | None = None


class MemberEntry(BaseModel):
    """Snapshots of one seed and fold, the last first, share a name and their joint scores."""

    name: str
    file: str
    sha256: str
    seed: int
    fold: int
    epoch: int
    devices: list[str] = Field(min_length=1)  # the rows of the file's `frontend.gains`
    temperature: float | None
    scores: Scores
    heard: list[str]  # checksums and published ids of the recordings that it learnt from
    rules: Rules | None = None  # a detector's


class Description(Blueprint):
    training: Training
    scores: Scores
    # What the training items were like: their median length, and at each STFT bin the least
    # that any device recorded, against that device's strongest bin in the model's band.
    item_seconds: float = Field(gt=0)
    spectrum_db: list[float]
    code: dict[str, str]  # checksums of the files in CODE_FOLDER
    members: list[MemberEntry] = Field(min_length=1)

    @property
    def task(self) -> Classification:
        task = super().task
        by_patient = self.training.one_label_per_patient
        by_patient = self.unit == "recording" if by_patient is None else by_patient
        return replace(task, is_diagnosis=by_patient and is_diagnosis(task))

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if len(set(self.classes)) < max(2, len(self.classes)) or self.normal not in self.classes:
            raise ValueError("its classes must be distinct, and include the normal one")
        if len(self.spectrum_db) != self.frontend.n_fft // 2 + 1:
            raise ValueError("spectrum_db does not suit frontend.n_fft")
        if self.event_kinds[: len(EVENTS)] != list(EVENTS):
            raise ValueError(f"its event_kinds must begin with {' and '.join(EVENTS)}")
        kinds = set(self.event_kinds)
        if self.task.detects and any(set(entry.rules or ()) != kinds for entry in self.members):
            raise ValueError(f"a detector needs rules for {' and '.join(self.event_kinds)}")
        return self


def write_description(folder: Path, description: Description) -> None:
    write_json(folder / DESCRIPTION_FILE, content_of(description))


def content_of(description: Description) -> dict[str, Any]:
    content = {"format_version": FORMAT_VERSION, **description.model_dump()}
    return content | {"sha256": _checksum(content)}


def _checksum(content: dict[str, Any]) -> str:
    """Of the values, so that an editor's or git's other white space does no harm."""
    values = {key: value for key, value in content.items() if key != "sha256"}
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def read_description(folder: Path) -> Description:
    path = model_folder(folder) / DESCRIPTION_FILE
    with damage_explained(folder):
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"{DESCRIPTION_FILE} is over the limit of {MAX_BYTES:,} bytes")
        try:
            content = read_json(path)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{DESCRIPTION_FILE} is not valid JSON: {error}") from None
    return described(content, folder)


def described(content: Any, folder: Path) -> Description:
    with damage_explained(folder):
        version = content.get("format_version") if isinstance(content, dict) else None
        if type(version) is not int or version < 1:
            raise ValueError(f"{DESCRIPTION_FILE} states no format_version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{folder} has model format {version}, which is newer than this release's "
                f"{FORMAT_VERSION}. Upgrade lungsound."
            )
        description = Description.model_validate(migrated(content))
        if content.get("sha256") != _checksum(content):
            raise ValueError(f"{DESCRIPTION_FILE} does not match its checksum")
        return description


@contextmanager
def damage_explained(folder: Path) -> Iterator[None]:
    """Whatever in the folder turns out to be missing or misshapen becomes one message."""
    try:
        yield
    except (OSError, ValueError, RuntimeError, SafetensorError) as error:
        cause, remedy = " ".join(str(error).split())[:300], "Copy the whole folder again"
        if isinstance(error, ValidationError):
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"]))
            cause = ", ".join(filter(None, [DESCRIPTION_FILE, place])) + f": {fault['msg']}"
            remedy += " or, if a newer release trained it, upgrade lungsound"
        raise InputError(f"the model {folder} is damaged ({cause}). {remedy}.") from None


def verified_file(folder: Path, member: MemberEntry) -> Path:
    path = folder / Path(member.file).name
    with damage_explained(folder):
        if not path.is_file():
            raise ValueError(f"{path.name} is missing")
        if sha256(path) != member.sha256:
            raise ValueError(f"{path.name} does not match its checksum")
    return path
