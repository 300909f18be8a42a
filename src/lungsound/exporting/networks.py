"""A model's networks, traced by torch into functions of the file."""

import io
import warnings
from collections.abc import Sequence

import numpy as np
import onnx
import torch
from onnx import FunctionProto, helper
from torch import Tensor, nn
from torch.nn import functional

from lungsound.core.errors import InputError
from lungsound.exporting.graph import OPSET
from lungsound.features.segments import segment_samples
from lungsound.inference.onnx_backend import DOMAIN, FINDER, NETWORK, SCREEN
from lungsound.nn.backbones.base import Focus
from lungsound.nn.breath_finder import BreathFinder
from lungsound.nn.frontends.logmel import LogMel
from lungsound.nn.member import Member
from lungsound.nn.screen import BINS, Screen, smoothed_probabilities


class _Members(nn.Module):
    """From padded segments to the mean of all members' answers, each as every stand-in device."""

    def __init__(self, members: Sequence[Member], device: str) -> None:
        super().__init__()
        self.members, self._device = nn.ModuleList(members), device

    def forward(self, waves: Tensor, cover: Tensor | None = None) -> Tensor:
        return torch.stack([self._answers(member, waves, cover) for member in self.members]).mean(0)  # type: ignore[arg-type]

    def _answers(self, member: Member, waves: Tensor, cover: Tensor | None) -> Tensor:
        devices = member.stand_ins(self._device)
        pictures = _pictures(waves, member.frontend, devices)  # type: ignore[arg-type]
        if member.blueprint.task.detects:
            answers = member.network.head(member.maps(pictures)[0])[0].flatten(2)
        else:
            rows = torch.arange(pictures.size(0))
            focus = None if cover is None else Focus(rows, cover[rows // len(devices)])
            answers = member.network.head(member.pooled(pictures, focus)).softmax(dim=1)
        return answers.reshape(-1, len(devices), *answers.shape[1:]).mean(dim=1)


class _OnPower(nn.Module):
    """A network that reads power spectra."""

    def __init__(self, network: Screen | BreathFinder) -> None:
        super().__init__()
        self.network = network

    def forward(self, waves: Tensor) -> Tensor:
        power = _power_spectra(waves, self.network.window, self.network.hop, BINS, "zero")
        if isinstance(self.network, Screen):
            return smoothed_probabilities(self.network.logits(power))
        return self.network.phases(power)


def functions_of(members: Sequence[Member], device: str) -> list[FunctionProto]:
    about, helpers = members[0].blueprint, {SCREEN: members[0].screen, FINDER: members[0].breaths}
    samples = segment_samples(about.segment, about.audio.rate)
    waves = torch.rand(2, samples, generator=torch.Generator())
    examples = {"waves": waves}
    if about.segment.hears_surroundings:
        examples["cover"] = torch.ones(
            2, (1 + samples // about.frontend.hop) * about.frontend.scale
        )
    return [
        _traced(NETWORK, _Members(members, device), examples),
        *(_traced(name, _OnPower(net), {"waves": waves}) for name, net in helpers.items() if net),
    ]


def _traced(name: str, module: nn.Module, examples: dict[str, Tensor]) -> FunctionProto:
    file, axes = io.BytesIO(), {key: {0: "batch", 1: f"{key}_length"} for key in examples}
    try:
        # The tracer warns of every branch. The export's own check shows whether one mattered.
        with warnings.catch_warnings(action="ignore"), torch.no_grad():
            torch.onnx.export(
                module.eval(), tuple(examples.values()), file, input_names=list(examples),  # type: ignore[arg-type]
                output_names=["answers"], dynamic_axes=axes, opset_version=OPSET,
                dynamo=False,  # which would fix a recurrent layer to one length
            )  # fmt: skip
    except RuntimeError as error:
        raise InputError(f"torch cannot export its network: {str(error).splitlines()[0]}") from None
    model = onnx.load_from_string(file.getvalue())
    weights = [helper.make_node("Constant", [], [t.name], value=t) for t in model.graph.initializer]
    nodes = [*weights, *model.graph.node]
    return helper.make_function(
        DOMAIN, name, list(examples), ["answers"], nodes, model.opset_import
    )


def _pictures(waves: Tensor, frontend: LogMel, devices: list[str]) -> Tensor:
    """(batch * devices, bands, frames): each wave as each device in turn."""

    def magnitudes(window: Tensor, hop: int, bins: int) -> Tensor:
        power = _power_spectra(waves, window, hop, bins, frontend.ends)
        return power.sqrt()[:, None].expand(-1, len(devices), -1, -1).flatten(0, 1)

    gains = frontend.gains[[frontend.devices.index(name) for name in devices]]
    return frontend.normalised(frontend.pictures(magnitudes, gains.repeat(waves.size(0), 1), None))


def _power_spectra(waves: Tensor, window: Tensor, hop: int, bins: int, ends: str) -> Tensor:
    """(batch, bins, frames), as a convolution: few runtimes have ONNX's STFT."""
    half, mode = window.numel() // 2, "constant" if ends == "zero" else ends
    padded = functional.pad(waves[:, None], (int(half), int(half)), mode)
    basis = np.fft.rfft(np.diag(window.tolist())).T[: int(bins), None]
    real, imaginary = (
        functional.conv1d(padded, torch.tensor(part, dtype=torch.float32), stride=hop)
        for part in (basis.real, basis.imag)
    )
    return real * real + imaginary * imaginary
