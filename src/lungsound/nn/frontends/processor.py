"""The features that a hub model's own processor makes, padded no more than the model needs."""

import warnings

import numpy as np
from torch import Tensor

from lungsound.core.errors import InputError
from lungsound.models.hub import HubModel
from lungsound.nn.frontends.base import Context, Frontend
from lungsound.nn.optional import transformers_of
from lungsound.nn.tensors import to_device

_CLASSES = {"ast": "AST", "clap": "Clap", "whisper": "Whisper", "wav2vec": "Wav2Vec2"}
AST_WINDOW, AST_HOP = 400, 160  # samples, which its processor does not state
LEAST_SECONDS = 0.2  # one of AST's patches


class Processor(Frontend):
    """wav2vec's samples are one band."""

    def __init__(self, context: Context) -> None:
        assert context.hub
        self._family, library = context.hub.family, transformers_of("hub")
        with warnings.catch_warnings(action="ignore"):  # of AST's and CLAP's empty mel filters
            kind = getattr(library, f"{_CLASSES[self._family]}FeatureExtractor")
            self._processor = kind.from_dict(context.hub.processor | {"dither": 0.0})
        self._longest = self._most_samples(context.hub)
        if self._longest and context.samples > self._longest:
            raise InputError(
                f"this model hears up to {self._longest / context.rate:g} s at once. "
                "Lower segment.seconds to that."
            )
        super().__init__(context, self._processed(np.zeros((1, 1), np.float32)).shape[1])

    def _most_samples(self, hub: HubModel) -> int | None:
        if self._family == "ast":
            frames = hub.config.get("max_length", self._processor.max_length)
            return AST_WINDOW + AST_HOP * (frames - 1)
        if self._family == "clap":
            return self._processor.nb_max_samples
        return self._processor.n_samples if self._family == "whisper" else None

    def frames_in(self, samples: int) -> int:
        return self._processed(np.zeros((1, samples), np.float32)).shape[2]

    def extract(
        self, waves: np.ndarray, lengths: np.ndarray, gains: Tensor, edges: np.ndarray | None
    ) -> Tensor:
        return to_device(np.ascontiguousarray(self._processed(waves), np.float32), gains.device)

    def _processed(self, waves: np.ndarray) -> np.ndarray:
        processor, rate = self._processor, self._processor.sampling_rate
        short = max(round(LEAST_SECONDS * rate) - waves.shape[1], 0)
        waves = np.pad(waves, ((0, 0), (0, short)))[
            :, : self._longest
        ]  # playback can lengthen them
        if self._family == "ast":
            processor.max_length = 1 + (waves.shape[1] - AST_WINDOW) // AST_HOP
        options = {"max_length": waves.shape[1]} if self._family == "whisper" else {}
        made = processor(waves, sampling_rate=rate, return_tensors="np", **options)
        features = made[processor.model_input_names[0]]
        if self._family == "clap":  # under fusion, its four channels are alike
            features = features[:, 0]
        if self._family == "wav2vec":
            return features[:, None]
        return features if self._family == "whisper" else features.swapaxes(1, 2)
