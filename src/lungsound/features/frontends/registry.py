"""The front ends by name."""

from dataclasses import dataclass

from lungsound.core.registry import Part, Registry


@dataclass(frozen=True)
class FrontendEntry(Part):
    """Its factory takes a `context`, and gives a `Frontend`."""

    needs_trial: bool = True
    gives_picture: bool = True
    has_spectrum: bool = True  # STFT bins, for device gains to act on
    has_filter_bank: bool = False  # for VTLP to move
    refuses_empty_filters: bool = False
    takes_any_length: bool = True
    rate: int | None = None  # the only one that it takes
    published_weights: str | None = None  # a hub id, if it is pretrained


FRONTENDS = Registry(
    "frontend.name",
    "frontend.options",
    __package__,
    {
        "logmel": FrontendEntry(
            "logmel:LogMel", needs_trial=False, has_filter_bank=True, refuses_empty_filters=True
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
        "waveform": FrontendEntry("waveform:Waveform", gives_picture=False, has_spectrum=False),
    },
)
