"""The params that come from the model in `model.weights`, if it is adapted or from the hub."""

from typing import Any

from lungsound.core import paths
from lungsound.core.params_file import dotted, nested, validate
from lungsound.core.vocabulary import DETECTION
from lungsound.models.description import Blueprint
from lungsound.models.params import HUB
from lungsound.models.weights import find_weights
from lungsound.params.conflicts import effects_without_use
from lungsound.params.whole import WholeParams


def settled(params: WholeParams) -> tuple[WholeParams, dict[str, Any]]:
    """The params in force, and those among them that are inherited."""
    if not params.model.adapt and params.model.backbone != HUB:
        return params, {}
    weights = find_weights(params.model, paths.checkout(), paths.wiped_by_training())
    inherited: dict[str, Any] = {"audio.rate": weights.hub.rate} if weights.hub else {}
    if params.model.adapt and weights.model:
        inherited |= inherited_values(weights.model, params)
    values = nested(dict(dotted(params.model_dump(mode="json"))) | inherited)
    return validate(WholeParams, values, "with the settings of model.weights"), inherited


def inherited_values(model: Blueprint, params: WholeParams) -> dict[str, Any]:
    """By dotted key: all that decides what its network is given, and the network's shape."""
    values = model.model_dump(mode="json", include={"audio", "segment", "frontend"})
    values["model"] = {"backbone": model.backbone, "options": model.backbone_options}
    if model.task.detects:
        values["task"] = DETECTION.name
    useless = effects_without_use(model.frontend, params.augment)
    return dict(dotted(values)) | {f"augment.{name}.probability": 0 for name in useless}
