"""An audio encoder of transformers: AST, CLAP's audio tower, Whisper's encoder, or a wav2vec.

Its weights are saved under their published names, and loaded through the converters with which
transformers follows its own renamings.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, nn
from torch.func import functional_call

from lungsound.core.errors import InputError
from lungsound.models.hub import HubModel
from lungsound.nn.backbones.base import Shape
from lungsound.nn.optional import transformers_of

_PREFIX = "transformer."
_HEAD_PARTS = ("projector", "classifier", "layer_weights", "audio_projection")


class Hub(nn.Module):
    """From the processor's (batch, bands, frames) to what the model's own classifier would read."""

    def __init__(self, hub: HubModel, shape: Shape) -> None:
        super().__init__()
        self._family, self._library = hub.family, transformers_of("hub")
        with self._quietly():
            self.transformer = self._built(hub.config)
        if (bands := getattr(self.transformer.config, "num_mel_bins", 1)) != shape[1]:
            raise InputError(f"this model takes {bands} bands, but its processor gives {shape[1]}.")
        if self._family == "ast":
            del self.transformer.classifier.dense  # its LayerNorm is part of the features
        for name in () if self._family == "ast" else _HEAD_PARTS:
            if hasattr(self.transformer, name):
                delattr(self.transformer, name)
        if self._family == "wav2vec":
            self.transformer.freeze_feature_encoder()  # as its authors do
        self.width: int = self.transformer.config.hidden_size
        self.register_state_dict_post_hook(_publish_names)
        self.register_load_state_dict_pre_hook(_convert_names)

    def _built(self, published: dict[str, Any]) -> Any:
        library, is_clap = self._library, self._family == "clap"
        kind = library.CONFIG_MAPPING["clap_audio_model" if is_clap else published["model_type"]]
        values = (published.get("audio_config") or published) if is_clap else published
        # The keys that all models share can name kernels or quantisers, which would be downloaded.
        own = kind().to_dict().keys() - library.PreTrainedConfig().to_dict().keys()
        settings = {key: value for key, value in values.items() if key in own}
        # Its masking draws from NumPy's global generator. augment.mask takes its place.
        settings |= dict.fromkeys(own & {"mask_time_prob", "mask_feature_prob"}, 0.0)
        config = kind(**settings, num_labels=len(values.get("id2label") or range(2)))
        if is_clap:
            return library.ClapAudioModelWithProjection(config)
        return library.MODEL_FOR_AUDIO_CLASSIFICATION_MAPPING[kind](config)

    def forward(self, x: Tensor) -> Tensor:
        if self._family == "ast":
            return self.transformer.classifier.layernorm(self._ast(x))
        if self._family == "clap":
            fuses = self.transformer.config.enable_fusion
            mels = x.mT[:, None].expand(-1, 4 if fuses else 1, -1, -1)
            return self.transformer.audio_model(mels, x.new_zeros(len(x), 1, dtype=torch.bool))[1]
        states = (
            self._whisper(x) if self._family == "whisper" else self.transformer.base_model(x[:, 0])
        )
        return states.last_hidden_state.mean(dim=1)

    def _ast(self, x: Tensor) -> Tensor:
        """With the positions of those patches that a short input has."""
        tower, key = self.transformer.base_model, "embeddings.position_embeddings"
        config = tower.config
        rows, _ = tower.embeddings.get_shape(config)
        positions = tower.get_parameter(key)
        grid = positions[:, 2:].unflatten(1, (rows, -1))
        grid = grid[:, :, : 1 + (x.shape[2] - config.patch_size) // config.time_stride]
        used = torch.cat([positions[:, :2], grid.flatten(1, 2)], dim=1)
        return functional_call(tower, {key: used}, x.mT).pooler_output

    def _whisper(self, x: Tensor) -> Any:
        """It insists on 30 s, so it is told for the moment that it has fewer positions."""
        encoder = self.transformer.encoder
        table, most, used = encoder.embed_positions, encoder.max_source_positions, x.shape[2] // 2
        encoder.config.max_source_positions = table.num_embeddings = used
        try:
            return encoder(x[..., : 2 * used])
        finally:
            encoder.config.max_source_positions = table.num_embeddings = most

    def adapted(self, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
        """A checkpoint under the names that we save, with any classifier as one linear layer."""
        whole, missing = self.converted({k.removeprefix(_PREFIX): t for k, t in tensors.items()})
        own = self.transformer.state_dict().keys()
        kept = {key: tensor for key, tensor in whole.state_dict().items() if key in own}
        head = {} if missing else self._head_of(whole)
        return self.published(kept) | {f"source_head.{key}": t for key, t in head.items()}

    def _head_of(self, whole: Any) -> dict[str, Tensor]:
        if self._family == "ast":
            return whole.classifier.dense.state_dict()
        if self._family == "clap" or whole.config.use_weighted_layer_sum:
            return {}
        first, last = whole.projector.requires_grad_(False), whole.classifier.requires_grad_(False)
        return {"weight": last.weight @ first.weight, "bias": last(first.bias)}

    def converted(self, tensors: dict[str, Tensor]) -> tuple[Any, set[str]]:
        """The model with its head, and the keys of that head which `tensors` lack."""
        with self._quietly(), torch.random.fork_rng(devices=[]):
            whole, report = type(self.transformer).from_pretrained(
                None, config=self.transformer.config, state_dict=tensors, dtype=torch.float32,
                output_loading_info=True, ignore_mismatched_sizes=True, use_kernels=False,
            )  # fmt: skip
        missing = {*report["missing_keys"], *(key for key, *_ in report["mismatched_keys"])}
        if lacking := sorted(key for key in missing if not key.startswith(_HEAD_PARTS)):
            raise InputError(
                f"the weights do not fit the model's configuration: {len(lacking)} tensors are "
                f"missing or of another shape (the first is {lacking[0]})."
            )
        return whole, missing

    def published(self, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
        from transformers.core_model_loading import revert_weight_conversion

        return {
            _PREFIX + k: t for k, t in revert_weight_conversion(self.transformer, tensors).items()
        }

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """It would list every unused weight of a decoder or text tower, under a progress bar."""
        logs = self._library.logging
        level, has_bars = logs.get_verbosity(), logs.is_progress_bar_enabled()
        logs.set_verbosity_error()
        logs.disable_progress_bar()
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # its checks of a configuration share no base
            cause = " ".join(str(error).split())[:200]
            raise InputError(f"transformers cannot build this model ({cause}).") from None
        finally:
            logs.set_verbosity(level)
            if has_bars:
                logs.enable_progress_bar()


def _taken(state: dict[str, Tensor], prefix: str) -> dict[str, Tensor]:
    keys = [key for key in state if key.startswith(prefix + _PREFIX)]
    return {key.removeprefix(prefix + _PREFIX): state.pop(key) for key in keys}


def _publish_names(hub: Hub, state: dict[str, Tensor], prefix: str, _: Any) -> None:
    state.update({prefix + key: t for key, t in hub.published(_taken(state, prefix)).items()})


def _convert_names(hub: Hub, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
    whole = hub.converted(_taken(state, prefix))[0].state_dict()
    state.update({prefix + _PREFIX + key: whole[key] for key in hub.transformer.state_dict()})
