"""Runs the networks in a file that `lungsound export` wrote, under onnxruntime."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from google.protobuf.message import DecodeError
from onnx import TensorProto, helper

from lungsound.core.errors import InputError
from lungsound.features.segments import Segments, crops_around, fit
from lungsound.models.description import Blueprint, described
from lungsound.tasks.decision import Decision
from lungsound.tasks.detection.rules import UNFITTED, mean_rules

# The file's own functions. Its graph calls them for those who run it without lungsound.
DOMAIN, NETWORK, SCREEN, FINDER = "lungsound", "network", "screen", "breaths"
MAX_BYTES = 2 * 10**9
BATCH = 8


class OnnxBackend:
    """Its members and its stethoscope were chosen when it was exported. It gives no features."""

    corrects_devices = False

    def __init__(self, path: Path) -> None:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over ONNX's limit of 2 GB.")
        try:
            model = onnx.load_from_string(path.read_bytes())
            facts = {entry.key: entry.value for entry in model.metadata_props}
            ours = json.loads(facts["lungsound"])
            self._sessions = {f.name: _session_of(f, model) for f in model.functions}
            self.name: str = ours["name"]
            self.devices: list[str] = ours["stethoscopes"]
            weights = np.array(ours["decision_weights"])
        except (DecodeError, KeyError, ValueError):
            raise InputError(
                f"{path} is damaged, or was not written by this release's `lungsound export`. "
                "Export the model again."
            ) from None
        self.description = about = described(ours["model"], path)
        self.blueprint: Blueprint = about
        rules = [entry.rules or UNFITTED for entry in about.members]
        self.rules = mean_rules(rules, about.event_kinds)
        self.decision = Decision(weights, about.decision.context)

    def classify(self, segments: Segments) -> tuple[np.ndarray, np.ndarray]:
        probabilities = np.empty((len(segments), len(self.blueprint.classes)))
        for rows in self._batches(segments):
            probabilities[rows] = self._run(segments[rows])
        return probabilities, np.empty((len(segments), 0))

    def detect(self, segments: Segments, frames: int) -> tuple[np.ndarray, np.ndarray]:
        answers: dict[int, np.ndarray] = {}
        for rows in self._batches(segments):
            values = self._run(segments[rows])
            answers |= dict(
                zip(rows, values[:, np.arange(frames).clip(max=values.shape[1] - 1)], strict=True)
            )
        return np.stack([answers[row] for row in range(len(segments))]), np.empty(
            (len(segments), 0)
        )

    def screen(self, wave: np.ndarray) -> np.ndarray:
        return self._sessions[SCREEN].run(None, {"waves": wave[None]})[0][0]

    def phases(self, wave: np.ndarray) -> np.ndarray:
        return self._sessions[FINDER].run(None, {"waves": wave[None]})[0][0]

    def _batches(self, segments: Segments) -> list[np.ndarray]:
        return list(segments.batches(self.blueprint.segment, self.blueprint.audio.rate, BATCH))

    def _run(self, segments: Segments) -> np.ndarray:
        about, pieces = self.blueprint, segments.pieces
        feeds = {"waves": fit(pieces, about.segment, about.audio.rate)[0]}
        if about.segment.hears_surroundings:
            crops = crops_around(pieces, about.segment, about.audio.rate)
            frames = (1 + crops.size // about.frontend.hop) * about.frontend.scale
            feeds["cover"] = crops.cover(pieces, np.arange(len(pieces)), frames)
        return self._sessions[NETWORK].run(None, feeds)[0]


def open_session(content: bytes) -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # or else it reports to its maker once imported
    import onnxruntime

    onnxruntime.disable_telemetry_events()  # Windows has a kind of its own
    options = onnxruntime.SessionOptions()
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # two take turns
    try:
        return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    except Exception as error:  # its own errors share no base
        raise ValueError(str(error)) from None


def _session_of(function: onnx.FunctionProto, model: onnx.ModelProto) -> Any:
    inputs = [
        helper.make_tensor_value_info(n, TensorProto.FLOAT, [None] * 2) for n in function.input
    ]
    outputs = [helper.make_tensor_value_info(n, TensorProto.FLOAT, None) for n in function.output]
    graph = helper.make_graph(function.node, function.name, inputs, outputs)
    alone = helper.make_model(
        graph, opset_imports=function.opset_import, ir_version=model.ir_version
    )
    return open_session(alone.SerializeToString())
