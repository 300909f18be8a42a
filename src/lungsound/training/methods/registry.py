"""The transfer methods by name."""

from dataclasses import dataclass

from lungsound.core.registry import Part, Registry


@dataclass(frozen=True)
class MethodEntry(Part):
    """Its factory gives an object with either hook of `Transfer`, or both."""

    changes_training: bool = True
    needs_source_head: bool = False
    needs_batchnorm: bool = False
    weight_key: str | None = None  # the param that weighs its loss


METHODS = Registry(
    "method",
    "train.method_options",
    __package__,
    {
        "vanilla": MethodEntry("vanilla:Vanilla", changes_training=False),
        "cotuning": MethodEntry(
            "cotuning:Cotuning", needs_source_head=True, weight_key="cotuning.weight"
        ),
        "stochnorm": MethodEntry("stochnorm:StochasticNormalisation", needs_batchnorm=True),
        "cotuning_stochnorm": MethodEntry(
            "cotuning_stochnorm:CotuningWithStochnorm",
            needs_source_head=True,
            needs_batchnorm=True,
            weight_key="cotuning.weight",
        ),
    },
    custom=MethodEntry("", needs_trial=True),
    public_facts=("width", "counts", "source_head"),
)
