"""An audio encoder in the format of transformers: its family and settings. It needs no torch."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from lungsound.core.errors import InputError, listed
from lungsound.core.files import read_json

CONFIG_FILE = "config.json"
# Under the first name that a model has. transformers 5 saves a whole processor under the second.
PROCESSOR_FILES = ("preprocessor_config.json", "processor_config.json")
WEIGHTS_FILES = ("model.safetensors", "pytorch_model.bin")
MAX_BYTES = 10**7

Family = Literal["ast", "clap", "whisper", "wav2vec"]
_WAV2VECS = (
    "wav2vec2", "wav2vec2-conformer", "hubert", "wavlm", "data2vec-audio", "unispeech",
    "unispeech-sat", "sew", "sew-d",
)  # fmt: skip
FAMILIES: dict[str, Family] = {  # by model_type
    "audio-spectrogram-transformer": "ast",
    "clap": "clap",
    "clap_audio_model": "clap",
    "whisper": "whisper",
    **dict.fromkeys(_WAV2VECS, "wav2vec"),
}


class HubModel(BaseModel):
    """The published settings, which a saved model keeps so that it opens without the hub."""

    model_config = ConfigDict(frozen=True)

    config: dict[str, Any]
    processor: dict[str, Any]

    @property
    def family(self) -> Family:
        return FAMILIES[self.config["model_type"]]

    @property
    def rate(self) -> int:
        return self.processor["sampling_rate"]

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if "auto_map" in self.config | self.processor:
            raise ValueError("it needs its repository's own code, which lungsound never runs")
        if (kind := str(self.config.get("model_type"))) not in FAMILIES:
            raise ValueError(f"it is a {kind[:50]}, and none of {listed(list(FAMILIES), 20)}")
        if type(self.processor.get("sampling_rate")) is not int:
            raise ValueError("its processor states no sampling_rate")
        return self


def read_hub_model(name: str, config: Path, processor: Path) -> HubModel:
    settings = _settings(processor)
    try:
        return HubModel(
            config=_settings(config), processor=settings.get("feature_extractor", settings)
        )
    except ValidationError as fault:
        cause = fault.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"model.weights: the backbone hub cannot use {name}: {cause}.") from None


def _settings(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size <= MAX_BYTES and isinstance(content := read_json(path), dict):
            return content
    except (ValueError, RecursionError):
        pass
    raise InputError(f"model.weights: {path} is no JSON object of up to {MAX_BYTES:,} bytes.")
