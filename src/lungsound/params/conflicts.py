"""Parts that cannot combine, which are refused before any work. docs/outputs.md has the table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from lungsound.core import paths
from lungsound.core.registry import is_custom
from lungsound.corpora.params import DataParams, DemoParams, ExtraCorpus, parse_entry
from lungsound.corpora.registry import CORPORA
from lungsound.features.params import FRONTENDS, PROCESSOR, FrontendParams, SegmentParams
from lungsound.models.description import HOPS_IN_A_FRAME
from lungsound.models.params import BACKBONES, HUB, ModelParams, part_of_one_length
from lungsound.pipeline.augment.params import AugmentParams
from lungsound.pipeline.calibrate.params import CalibrationParams
from lungsound.pipeline.split.params import SplitParams
from lungsound.pipeline.train.params import METHODS, TrainParams
from lungsound.tasks.params import HEADS

if TYPE_CHECKING:
    from lungsound.params.whole import WholeParams


def data_conflicts(data: DataParams, task: str | None) -> Iterator[str]:
    corpus, name = CORPORA[data.name], data.name
    if corpus.is_generated and data.path:
        others = [other for other, entry in CORPORA.parts.items() if not entry.is_generated]
        yield (
            f"data.path is set, but data.name is {name}, which is generated and would ignore it. "
            f"Set data.name={', '.join(others[:-1])} or {others[-1]}, or empty the path with "
            "-S data.path=null"
        )
    if corpus.needs_path and not data.path:
        yield f"data.name is {name}, but data.path is empty. Set it to your {name}"
    if task and not corpus.tasks and task not in corpus.named_tasks:
        yield (
            f"task is {task}, but a {name}'s task is its labels, or detection. Set -S task=null; "
            "data.merge and data.drop change the labels"
        )
    elif task and task not in corpus.named_tasks:
        yield (
            f"task is {task!r}, but this corpus has {', '.join(corpus.tasks)}. "
            "Choose one, or the first with -S task=null"
        )


def repeated_corpora(data: DataParams, demo: DemoParams) -> Iterator[str]:
    """Tables and folders are told apart by their paths here, and later by their recordings."""
    main = ExtraCorpus(data.name, str(demo.seed) if CORPORA[data.name].is_generated else data.path)
    seen: set[object] = set()
    for name, path, _ in (main, *map(parse_entry, data.also)):
        is_public = name in CORPORA.parts and not (
            CORPORA[name].needs_path or CORPORA[name].is_generated
        )
        if (key := name if is_public else paths.user_path(path or "")) in seen:
            what = name if is_public else f"{name} = {path}"
            yield f"{what} is listed twice in data.name, data.path and data.also. List it once"
        seen.add(key)


def method_conflicts(name: str, model: ModelParams) -> Iterator[str]:
    method = METHODS[name]
    if method.changes_training and not HEADS[model.head].trains_backbone:
        yield (
            f"method {name} trains the backbone, which model.head {model.head} does not. "
            "Use vanilla"
        )
        return
    if method.changes_training and model.is_probed:
        yield f"method {name} trains the backbone, which model.freeze 1 does not. Use vanilla"
    if method.needs_source_head and model.weights == "none":
        yield (
            f"method {name} needs a pretrained source head, but model.weights is none. "
            "Give weights, or set method=vanilla"
        )
    if method.needs_batchnorm and not BACKBONES[model.backbone].has_batchnorm:
        yield f"method {name} needs BatchNorm, which {model.backbone} lacks. Change method"


def backbone_conflicts(model: ModelParams, frontend: FrontendParams) -> Iterator[str]:
    backbone = BACKBONES[model.backbone]
    is_unpublished = (
        model.weights in ("torchvision", "audioset") and model.weights != backbone.publisher
    )
    if (model.backbone == HUB) != (frontend.name == PROCESSOR):
        yield (
            f"model.backbone {HUB} and frontend.name {PROCESSOR} work only together. Run "
            "`lungsound use hub`, or change both"
        )
    elif is_unpublished or (model.weights.startswith("timm/{backbone}") and not backbone.is_on_hub):
        publisher = f"{backbone.publisher} or " if backbone.publisher else ""
        yield (
            f"model.weights is {model.weights}, which has none for "
            f"{'your own backbone' if is_custom(model.backbone) else model.backbone}. "
            f"Set model.weights={publisher}none, or give a checkpoint of that network"
        )
    if backbone.takes_waveform == FRONTENDS[frontend.name].gives_picture:
        needed = (
            "waveform" if backbone.takes_waveform else "that gives a spectrogram, such as logmel"
        )
        yield f"model.backbone {model.backbone} needs a frontend.name {needed}, not {frontend.name}"


def effects_without_use(frontend: FrontendParams, augment: AugmentParams) -> Iterator[str]:
    """Those that are switched on, but need what this front end lacks."""
    traits = FRONTENDS[frontend.name]
    for name, effect in augment.effects.items():
        lacks_bank = effect.needs_filter_bank and not traits.has_filter_bank
        if effect.probability and (
            lacks_bank or (effect.needs_picture and not traits.gives_picture)
        ):
            yield name


def frontend_conflicts(
    frontend: FrontendParams,
    rate: int,
    segment: SegmentParams,
    calibration: CalibrationParams,
    augment: AugmentParams,
) -> Iterator[str]:
    name, traits = frontend.name, FRONTENDS[frontend.name]
    is_fixed = not traits.gives_picture or name == PROCESSOR
    needless: dict[str, object] = {
        f"augment.{key}.probability=0": True for key in effects_without_use(frontend, augment)
    }
    needless |= {
        "calibration.reference=none": calibration.reference != "none" and not traits.has_spectrum,
        "segment.fit=repeat": is_fixed and segment.fit == "resize",
        "frontend.size=null": is_fixed and frontend.size,
        "frontend.colormap=null": is_fixed and frontend.colormap,
        "frontend.scale=1": is_fixed and frontend.scale > 1,
    }
    if remedies := [remedy for remedy, applies in needless.items() if applies]:
        lacks = "mel filters" if traits.has_spectrum else "spectrum"
        lacks = "spectrogram of ours" if is_fixed else lacks
        yield f"frontend.name {name} has no {lacks} to work on. Set {', '.join(remedies)}"
    if frontend.colormap and not traits.is_grey:
        yield f"frontend.name {name} has three channels of its own. Set frontend.colormap=null"
    if traits.rate not in (None, rate):
        yield f"frontend.name {name} needs audio.rate={traits.rate}"
    if traits.published_weights and not frontend.weights:
        yield (
            f"frontend.name {name} needs frontend.weights: {traits.published_weights}, another "
            "hub id, a file, or none"
        )
    if not traits.published_weights and frontend.weights not in (None, "none"):
        yield f"frontend.name {name} has no weights. Set frontend.weights=null"
    if segment.seconds * rate < frontend.n_fft:
        yield "segment.seconds is shorter than one window of frontend.n_fft samples"


def length_conflicts(
    segment: SegmentParams, frontend: FrontendParams, model: ModelParams
) -> Iterator[str]:
    part = part_of_one_length(segment, frontend, model.backbone)
    if part and segment.multiple not in (None, "auto"):
        yield f"{part} is for inputs of one length. Set segment.multiple=null"
    if segment.hears_surroundings and not BACKBONES[model.backbone].gives_maps:
        yield (
            f"segment.fit recording pools an item's own frames, which model.backbone "
            f"{model.backbone} cannot. Choose compact or a ResNet, or set segment.fit=reflect"
        )


def selection_conflicts(
    train: TrainParams, split: SplitParams, model: ModelParams
) -> Iterator[str]:
    if model.keep == "refit" and train.select == "test":
        yield "model.keep is refit, which leaves no test part for train.select test. Change one"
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


LONGEST_FRAME = 0.064  # seconds


def detection_conflicts(params: "WholeParams") -> Iterator[str]:
    frontend, segment, train = params.frontend, params.segment, params.train
    longest_hop = int(LONGEST_FRAME * params.audio.rate / HOPS_IN_A_FRAME)
    remedies = {
        "model.backbone=resnet18": not BACKBONES[params.model.backbone].gives_maps,
        "model.head=linear": params.model.head != "linear",
        "frontend.name=logmel": not FRONTENDS[frontend.name].takes_any_length,
        f"frontend.hop={longest_hop}": frontend.hop > longest_hop,
        "frontend.size=null": frontend.size,
        "frontend.scale=1": frontend.scale > 1,
        "segment.fit=reflect": segment.fit == "resize",
        "segment.long=split": segment.long == "truncate",
        "augment.crop.probability=0": params.augment.crop.probability,
        "train.loss=cross_entropy": is_custom(train.loss),
        "train.loss_options=null": train.loss_options,
    }
    if params.decision.calibrate and not params.split.validation_share(train):
        yield "decision.calibrate needs validation patients. Set split.validation=0.2"
    if needed := [remedy for remedy, applies in remedies.items() if applies]:
        yield (
            f"task detection answers for frames of up to {1000 * LONGEST_FRAME:g} ms, with a head "
            f"and loss of its own. Run `lungsound use detector`, or set {', '.join(needed)}"
        )
