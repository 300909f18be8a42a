"""The whole file: its input, its outputs and its metadata."""

import json
from collections.abc import Iterator
from typing import Any

from onnx import ModelProto, helper

from lungsound import __version__
from lungsound.core.vocabulary import EVENTS
from lungsound.exporting.classifier import class_probabilities
from lungsound.exporting.detector import frame_probabilities
from lungsound.exporting.graph import FLOAT, IR_VERSION, OPSET, Value, declared, graph_of
from lungsound.exporting.networks import breathing
from lungsound.exporting.sound import conditioned
from lungsound.inference.gate import LEAST_BREATHING
from lungsound.inference.items import usual_seconds
from lungsound.models.backbones.registry import BACKBONES
from lungsound.models.blueprint import Blueprint
from lungsound.prediction import about
from lungsound.prediction.ensemble import Ensemble

INPUT, OUTPUT, BREATHING = "waveform", "probabilities", "breathing"


def obstacles(own: Blueprint) -> Iterator[str]:
    """Why a model cannot be exported."""
    if not BACKBONES[own.backbone].gives_maps:
        yield f"its backbone is {own.backbone}, and not one of our ResNets"
    if own.frontend.name != "logmel":
        yield f"its front end is {own.frontend.name}, and not logmel"
    if own.frontend.size or own.frontend.scale > 1 or own.segment.fit == "resize":
        yield "its spectrograms are resized"
    if own.frontend.colormap:
        yield "its spectrograms are in colour"
    if own.is_frozen:
        yield f"its head is an {own.head}"


def onnx_of(model: Ensemble, device: str) -> ModelProto:
    own, screen = model.description, model.backend.members[0].screen

    def build() -> list[Value]:
        waves = conditioned(Value(INPUT), own.audio)
        answer = (
            frame_probabilities(waves, model.backend.members, model.backend.rules, device)
            if own.task.detects
            else class_probabilities(waves, model.backend.members, model.backend.decision, device)
        )
        return [answer, breathing(waves, screen)] if screen else [answer]

    shape = ["frames", len(EVENTS)] if own.task.detects else [len(own.classes)]
    outputs = [declared(OUTPUT, FLOAT, ["batch", *shape])]
    outputs += [declared(BREATHING, FLOAT, ["batch", "steps"])] * bool(screen)
    whole = helper.make_model(
        graph_of(build, [declared(INPUT, FLOAT, ["batch", "samples"])], outputs),
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
        producer_name="lungsound",
        producer_version=__version__,
        doc_string=" ".join([*about.summary(model), *about.caveats(model), about.DISCLAIMER]),
    )
    helper.set_model_props(whole, {key: json.dumps(value) for key, value in _facts(model).items()})
    return whole


def _facts(model: Ensemble) -> dict[str, Any]:
    own, screen = model.description, model.backend.members[0].screen
    facts = {"rate": own.audio.rate, "caveats": [*about.caveats(model), about.DISCLAIMER]}
    if screen:
        facts |= {"breathing_seconds": screen.step / own.audio.rate}
        facts |= {"breathing_threshold": LEAST_BREATHING}
    if not own.task.detects:  # the likeliest class wins
        return facts | {
            "classes": own.classes,
            "thresholds": [],
            "item_seconds": usual_seconds(own),
        }
    return facts | {
        "classes": EVENTS,
        "thresholds": [model.backend.rules[name].threshold for name in EVENTS],
        "frame_seconds": own.frame_samples / own.audio.rate,
    }
