"""`decision`, and the keys that choose a task's head and loss."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from lungsound.core.registry import Part, Registry
from lungsound.core.schema import Options, Probability, Section, Selection


@dataclass(frozen=True)
class HeadEntry(Part):
    """Its factory takes the features' `width` and the number of `classes`."""

    trains_backbone: bool = True  # or else it is fitted at once, on the frozen backbone's features


HEADS = Registry(
    "model.head",
    "model",
    "lungsound.nn",
    {
        "linear": HeadEntry("heads:linear_head"),
        "svm": HeadEntry("heads:CubicSvm", trains_backbone=False),
    },
)
LOSSES = Registry(
    "train.loss",
    "train.loss_options",
    "lungsound.nn",
    {"cross_entropy": Part("losses:CrossEntropy"), "bce": Part("losses:BinaryCrossEntropy")},
    custom=Part("", needs_trial=True),
    public_facts=("counts",),
)
Head = Annotated[str, HEADS]


class LossParams(Selection):
    loss: Annotated[str, LOSSES]
    loss_options: Options


class DecisionParams(Section):
    rule: Literal["likeliest", "as"]
    context: Probability
    normal_weight: Annotated[float, Field(ge=0.01, le=100)]
    calibrate: bool
