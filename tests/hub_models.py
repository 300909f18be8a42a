"""Tiny random models of each family, saved as transformers publishes them."""

import warnings

import torch
import transformers as library

from helpers import ROOT, make_blueprint, make_params
from lungsound.models.weights import find_weights
from lungsound.nn.member import Member
from lungsound.recipes.book import load_recipe

RECIPE = load_recipe("hub").values | {"train.precision": "fp32", "train.epochs": 1}
SMALL = {
    "hidden_size": 16,
    "num_hidden_layers": 2,
    "num_attention_heads": 2,
    "intermediate_size": 32,
}
WAVES = SMALL | {
    "conv_dim": [8] * 3, "conv_stride": [5, 8, 8], "conv_kernel": [10, 8, 8], "num_labels": 5,
    "num_conv_pos_embeddings": 8, "num_conv_pos_embedding_groups": 2, "classifier_proj_size": 8,
}  # fmt: skip


def _whisper():
    sizes = {"d_model": 16, "encoder_ffn_dim": 32, "decoder_ffn_dim": 32, "decoder_layers": 1}
    heads = {"encoder_attention_heads": 2, "decoder_attention_heads": 2, "encoder_layers": 2}
    config = library.WhisperConfig(**sizes, **heads)
    return library.WhisperForConditionalGeneration(config), library.WhisperFeatureExtractor()


def _ast():
    config = library.ASTConfig(**SMALL, max_length=210, num_labels=5)
    return library.ASTForAudioClassification(config), library.ASTFeatureExtractor(max_length=210)


def _clap(fuses):
    audio = {"patch_embeds_hidden_size": 8, "hidden_size": 64, "depths": [1] * 4}
    audio |= {"num_attention_heads": [1] * 4, "enable_fusion": fuses}
    config = library.ClapConfig(audio_config=audio, text_config=SMALL | {"vocab_size": 9})
    truncation = "fusion" if fuses else "rand_trunc"
    return library.ClapModel(config), library.ClapFeatureExtractor(truncation=truncation)


def saved(kind, folder):
    """The model and its processor. `kind` is a model_type, or clap-fused."""
    torch.manual_seed(0)
    with warnings.catch_warnings(action="ignore"):
        if kind.startswith("clap"):
            model, processor = _clap(kind == "clap-fused")
        elif kind in ("whisper", "ast"):
            model, processor = _whisper() if kind == "whisper" else _ast()
        else:
            config = library.AutoConfig.for_model(kind, **WAVES)
            model = library.AutoModelForAudioClassification.from_config(config)
            processor = library.Wav2Vec2FeatureExtractor()
    with torch.no_grad():
        for weights in model.parameters():  # many start at zero, which would hide a slip
            weights += 0.1 * torch.randn_like(weights)
    model.save_pretrained(folder)
    processor.save_pretrained(folder)
    return model.eval(), processor


def opened(name, seconds=2):
    """A member with those weights, and their source head."""
    values = RECIPE | {"model.weights": str(name), "segment.seconds": seconds}
    weights = find_weights(make_params(values).model, ROOT)
    blueprint = make_blueprint(values | {"audio.rate": weights.hub.rate})
    member = Member(blueprint.model_copy(update={"hub": weights.hub}), ["a"]).eval()
    return member, member.network.load_pretrained(weights.path)
