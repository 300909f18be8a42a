"""The whole file: its input, its outputs and its metadata."""

import json
from collections.abc import Iterator
from typing import Any

from onnx import ModelProto, helper

from lungsound import __version__
from lungsound.exporting.graph import FLOAT, IR_VERSION, OPSET, Value, declared, graph_of, op
from lungsound.exporting.networks import functions_of
from lungsound.exporting.outputs import class_probabilities, conditioned, frame_answers
from lungsound.inference.breaths import phase_samples
from lungsound.inference.gate import (
    FADE,
    KINDS,
    LEAST_BREATHING,
    MOST_PITCHED,
    PITCHED,
    step_samples,
)
from lungsound.inference.items import usual_seconds
from lungsound.inference.onnx_backend import DOMAIN, FINDER, SCREEN
from lungsound.models.description import Blueprint, content_of
from lungsound.nn.backend import TorchBackend
from lungsound.prediction import ensemble
from lungsound.prediction.ensemble import Ensemble

INPUT, OUTPUT, BREATHING, EDGES = "waveform", "probabilities", "breathing", "edges"
PHASES = "phases"


def obstacles(model: Blueprint) -> Iterator[str]:
    """Why it cannot be exported."""
    if model.frontend.name not in ("logmel", "multiresolution"):
        yield f"its front end is {model.frontend.name}, and not logmel or multiresolution"
    if model.frontend.size or model.segment.fit == "resize":
        yield "its spectrograms are resized"


def onnx_of(model: Ensemble, device: str) -> ModelProto:
    backend, described, count = (
        model.backend,
        model.description,
        len(model.description.task.outputs),
    )
    assert isinstance(backend, TorchBackend)
    shapes: dict[str, list[Any]] = {
        OUTPUT: ["frames", count] if described.task.detects else [count]
    }
    shapes |= {BREATHING: ["steps"]} if described.has_screen else {}
    shapes |= {EDGES: ["frames", count, 2]} if described.task.detects else {}
    shapes |= {PHASES: ["places", 2]} if described.finds_breaths else {}

    def build() -> list[Value]:
        waves = conditioned(Value(INPUT), described.audio)
        answer, *edges = (
            frame_answers(waves, described, backend.rules)
            if EDGES in shapes
            else [class_probabilities(waves, described, backend.decision)]
        )
        breathing = [_breathing(waves)] if BREATHING in shapes else []
        phases = [getattr(op, FINDER)(waves, domain=DOMAIN)] if PHASES in shapes else []
        return [answer, *breathing, *edges, *phases]

    outputs = [declared(name, FLOAT, ["batch", *shape]) for name, shape in shapes.items()]
    whole = helper.make_model(
        graph_of(build, [declared(INPUT, FLOAT, ["batch", "samples"])], outputs),
        functions=functions_of(backend.members, device),
        opset_imports=[helper.make_opsetid("", OPSET), helper.make_opsetid(DOMAIN, 1)],
        ir_version=IR_VERSION,
        producer_name="lungsound",
        producer_version=__version__,
        doc_string=" ".join(
            [*ensemble.summary(model), *ensemble.caveats(model), ensemble.DISCLAIMER]
        ),
    )
    facts = facts_of(model) | {"lungsound": _for_predict(model, device)}
    helper.set_model_props(whole, {key: json.dumps(value) for key, value in facts.items()})
    return whole


def facts_of(model: Ensemble) -> dict[str, Any]:
    """For those who run the file without lungsound."""
    described, rate = model.description, model.description.audio.rate
    facts = {"rate": rate, "classes": described.task.outputs, "terms": ensemble.terms(model)}
    facts["caveats"] = [*ensemble.caveats(model), ensemble.DISCLAIMER]
    if described.has_screen:
        facts |= {"breathing_seconds": step_samples(rate) / rate}
        facts |= {"breathing_threshold": LEAST_BREATHING}
    if described.finds_breaths:
        facts |= {"phase_seconds": phase_samples(rate) / rate}
    if not described.task.detects:  # the likeliest class wins
        return facts | {"thresholds": [], "item_seconds": usual_seconds(described)}
    return facts | {
        "thresholds": [rule.threshold for rule in model.backend.rules.values()],
        "frame_seconds": described.frame_samples / rate,
    }


def _for_predict(model: Ensemble, device: str) -> dict[str, Any]:
    """Without the checksums of the training recordings, which only `score` needs."""
    members = [entry.model_copy(update={"heard": []}) for entry in model.entries]
    chosen = model.description.model_copy(update={"members": members, "scores": model.scores})
    return {
        "name": model.shipped_name,
        "model": content_of(chosen),
        "stethoscopes": [device] if device else [],
        "decision_weights": model.backend.decision.weights.tolist(),
    }


def _breathing(waves: Value) -> Value:
    """(batch, steps)."""
    kinds = getattr(op, SCREEN)(waves, domain=DOMAIN)
    fade = op.Clip((op.Gather(kinds, PITCHED, axis=2).sum(2) - MOST_PITCHED) / -FADE, 0.0, 1.0)
    return op.Gather(kinds, KINDS.index("breathing"), axis=2) * fade
