"""`segment` and `frontend`: how items of any length become the network's inputs."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lungsound.core.registry import Part, Registry
from lungsound.core.schema import Options, PathText, Probability, Section, auto_or_within


@dataclass(frozen=True)
class FrontendEntry(Part):
    """Its factory takes a `context`, and gives a `Frontend`."""

    needs_trial: bool = True
    gives_picture: bool = True
    is_grey: bool = True  # one channel, which a colour map can paint
    has_spectrum: bool = True  # STFT bins, for device gains to act on
    has_filter_bank: bool = False  # for VTLP to move
    refuses_empty_filters: bool = False
    takes_any_length: bool = True
    rate: int | None = None  # the only one that it takes
    published_weights: str | None = None  # a hub id, if it is pretrained


PROCESSOR = "processor"  # that of the backbone hub
FRONTENDS = Registry(
    "frontend.name",
    "frontend.options",
    "lungsound.nn.frontends",
    {
        "logmel": FrontendEntry(
            "logmel:LogMel", needs_trial=False, has_filter_bank=True, refuses_empty_filters=True
        ),
        "multiresolution": FrontendEntry(
            "logmel:Multiresolution",
            has_filter_bank=True,
            refuses_empty_filters=True,
            is_grey=False,
        ),
        "stft": FrontendEntry("stft:Stft"),
        "kaldi": FrontendEntry("kaldi:Kaldi", has_filter_bank=True),
        "wav2vec": FrontendEntry(
            "wav2vec:Wav2vec",
            has_spectrum=False,
            takes_any_length=False,
            rate=16_000,
            published_weights="facebook/wav2vec2-base-960h",
        ),
        PROCESSOR: FrontendEntry("processor:Processor", has_spectrum=False),
        "waveform": FrontendEntry("base:Waveform", gives_picture=False, has_spectrum=False),
    },
)


MAX_SIDE = 2048
Side = Annotated[int, Field(ge=2, le=MAX_SIDE)]
# Seconds, where the front end and the backbone take any length. Items under half a second are too
# few to fill training batches of their own, so the network would first meet that length in testing.
AUTO_MULTIPLE = 1.0


class SegmentParams(Section):
    seconds: float = Field(ge=0.1, le=120)
    fit: Literal["reflect", "repeat", "zero", "resize", "recording"]
    multiple: Annotated[float | Literal["auto"], auto_or_within(0.1, 120)] | None
    long: Literal["split", "truncate"]
    overlap: float = Field(ge=0, le=0.9)
    min_tail: float = Field(ge=0)

    @property
    def hears_surroundings(self) -> bool:
        return self.fit == "recording"

    @property
    def multiple_seconds(self) -> float | None:
        return AUTO_MULTIPLE if self.multiple == "auto" else self.multiple


class FrontendParams(Section):
    name: Annotated[str, FRONTENDS]
    options: Options
    weights: PathText | None
    n_fft: int = Field(ge=16, le=16384, multiple_of=2)
    hop: int = Field(ge=1)
    mels: int = Field(ge=2, le=512)
    fmin: float = Field(ge=0)
    fmax: float | None = Field(gt=0)
    normalize: Literal["segment", "bands", "training", "minmax", "none"]
    band_share: Probability
    size: list[Side] | None = Field(min_length=2, max_length=2)
    colormap: Literal["viridis", "magma", "jet"] | None
    scale: int = Field(ge=1, le=8)

    @model_validator(mode="after")
    def _windows_cover_the_audio(self) -> Self:
        if self.hop > self.n_fft:
            raise ValueError("frontend.hop must not exceed frontend.n_fft, or audio is skipped")
        return self
