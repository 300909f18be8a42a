"""Parts that cannot combine, which are refused before any work. docs/recipes.md has the table."""

from collections.abc import Iterator

from lungsound.params.augment import AugmentParams
from lungsound.params.calibration import CalibrationParams
from lungsound.params.frontend import FrontendParams
from lungsound.params.model import BACKBONE_TRAITS, ModelParams
from lungsound.params.segment import SegmentParams
from lungsound.params.split import SplitParams
from lungsound.params.train import TrainParams
from lungsound.params.transfer import Method, uses

WAV2VEC_RATE = 16_000


def method_conflicts(method: Method, model: ModelParams) -> Iterator[str]:
    if model.head == "svm" and method != "vanilla":
        yield f"method {method} trains the backbone, which model.head svm does not. Use vanilla"
        return
    if uses(method, "cotuning") and model.weights == "none":
        yield (
            f"method {method} needs a pretrained source head, but model.weights is none. "
            "Give weights, or set method=vanilla"
        )
    traits = BACKBONE_TRAITS.get(model.backbone)
    if uses(method, "stochnorm") and traits and not traits.has_batchnorm:
        yield f"StochNorm needs BatchNorm, which {model.backbone} lacks. Change method"


def backbone_conflicts(model: ModelParams, frontend: FrontendParams) -> Iterator[str]:
    traits = BACKBONE_TRAITS.get(model.backbone)
    is_keyword = model.weights in ("torchvision", "audioset")
    is_timms = model.weights.startswith("timm/{backbone}") and not model.backbone.startswith(
        "resnet"
    )
    if is_timms or (is_keyword and (not traits or traits.publisher != model.weights)):
        own = f"{traits.publisher} or " if traits and traits.publisher else ""
        yield (
            f"model.weights is {model.weights}, which has none for "
            f"{model.backbone if traits else 'your own backbone'}. "
            f"Set model.weights={own}none, or give a checkpoint of that network"
        )
    if traits and traits.takes_waveform != (frontend.name == "waveform"):
        needed = "waveform" if traits.takes_waveform else "that gives a picture, such as logmel"
        yield f"model.backbone {model.backbone} needs a frontend.name {needed}, not {frontend.name}"


def frontend_conflicts(
    frontend: FrontendParams,
    rate: int,
    segment: SegmentParams,
    calibration: CalibrationParams,
    augment: AugmentParams,
) -> Iterator[str]:
    name, is_wave = frontend.name, frontend.name == "waveform"
    needless = {
        "augment.vtlp.probability=0": augment.vtlp.probability and not frontend.has_filter_bank,
        "calibration.reference=none": calibration.reference != "none" and not frontend.has_spectrum,
        "augment.flip.probability=0": is_wave and augment.flip.probability,
        "segment.fit=repeat": is_wave and segment.fit == "resize",
        "frontend.size=null": is_wave and frontend.size,
        "frontend.colormap=null": is_wave and frontend.colormap,
        "frontend.scale=1": is_wave and frontend.scale > 1,
    }
    if remedies := [remedy for remedy, applies in needless.items() if applies]:
        lacks = "picture" if is_wave else "mel filters" if frontend.has_spectrum else "spectrum"
        yield f"frontend.name {name} has no {lacks} to work on. Set {', '.join(remedies)}"
    if name == "wav2vec" and rate != WAV2VEC_RATE:
        yield f"frontend.name wav2vec needs audio.rate={WAV2VEC_RATE}"
    if name == "wav2vec" and not frontend.weights:
        yield (
            "frontend.name wav2vec needs frontend.weights: facebook/wav2vec2-base-960h, another "
            "hub id, a file, or none"
        )
    if name != "wav2vec" and frontend.weights not in (None, "none"):
        yield f"frontend.name {name} has no weights. Set frontend.weights=null"
    if segment.seconds * rate < frontend.n_fft:
        yield "segment.seconds is shorter than one window of frontend.n_fft samples"


def length_conflicts(
    segment: SegmentParams, frontend: FrontendParams, model: ModelParams
) -> Iterator[str]:
    if segment.multiple not in (None, "auto") and (
        part := _of_one_length(segment, frontend, model)
    ):
        yield f"{part} is for inputs of one length. Set segment.multiple=null"


def settled_segment(
    segment: SegmentParams, frontend: FrontendParams, model: ModelParams
) -> SegmentParams:
    """With `multiple: auto` made a number or nothing. A user's own backbone gets one length."""
    if segment.multiple != "auto":
        return segment
    varies = model.backbone in BACKBONE_TRAITS and not _of_one_length(segment, frontend, model)
    return segment.model_copy(update={"multiple": segment.multiple_seconds if varies else None})


def _of_one_length(
    segment: SegmentParams, frontend: FrontendParams, model: ModelParams
) -> str | None:
    """A part that needs all inputs to have one length, if there is any."""
    traits = BACKBONE_TRAITS.get(model.backbone)
    needs_one_length = {
        "segment.fit resize": segment.fit == "resize",
        "frontend.size": frontend.size,
        f"frontend.name {frontend.name}": frontend.name == "wav2vec",
        f"model.backbone {model.backbone}": traits and not traits.takes_any_length,
    }
    return next(filter(needs_one_length.get, needs_one_length), None)


def selection_conflicts(train: TrainParams, split: SplitParams) -> Iterator[str]:
    if split.validation == 0 and train.select == "validation":
        yield (
            "train.select is validation, but split.validation is 0. "
            "Set split.validation=auto, or train.select=last"
        )
    if split.validation == 0 and train.patience and train.select != "test":
        yield "train.patience needs split.validation above 0. Or set train.patience=null"
    if train.select == "snapshots" and train.schedule != "restarts":
        yield "train.select snapshots needs train.schedule=restarts. Or set train.select=last"
    if train.select == "snapshots" and train.patience:
        yield "train.select is snapshots, which needs every cycle. Set train.patience=null"
