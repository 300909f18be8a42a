"""The front ends by name."""

from lungsound.audio.frontend import Context, Frontend, Waveform
from lungsound.audio.spectrograms import Kaldi, LogMel, Stft
from lungsound.audio.wav2vec import Wav2vec
from lungsound.slots import Slot

FRONTENDS = Slot(
    "frontend.name",
    "frontend.options",
    {"logmel": LogMel, "stft": Stft, "kaldi": Kaldi, "wav2vec": Wav2vec, "waveform": Waveform},
)


def make_frontend(context: Context) -> Frontend:
    return FRONTENDS.build(context.params.name, context.params.options, None, context=context)
