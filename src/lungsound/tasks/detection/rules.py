"""What turns frames into events and labels. It is fitted on training patients."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy.special import expit, logit

from lungsound.core.vocabulary import EVENTS

Share = Annotated[float, Field(gt=0, lt=1)]


class Rule(BaseModel):
    """Of one sound."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    threshold: Share = 0.5  # of the smoothed probability at an event's peak
    smoothing: float = Field(default=0.1, gt=0, le=10)  # the Gaussian's deviation, in seconds
    # An event ends where the probability falls to this share of its peak. Without one, the
    # network's own distances to the edges count.
    edge_share: Share | None = 0.5
    cycle_threshold: Share = 0.5  # of the probability pooled over a cycle
    examples: int = Field(default=0, ge=0)  # the marks that named this sound in training
    # Of the smoothed probability's logit. They make a recording's highest peak the probability
    # that it is abnormal.
    slope: float = Field(default=1, gt=0)
    shift: float = 0

    @property
    def is_calibrated(self) -> bool:
        return (self.slope, self.shift) != (1, 0)

    def calibrated(self, smoothed: np.ndarray) -> np.ndarray:
        if not self.is_calibrated:
            return smoothed
        return expit(self.slope * logit(smoothed.clip(0, 1)) + self.shift)

    def moved(self, threshold: float) -> "Rule":
        """To `threshold`, on the scale that has its own thresholds at a half."""
        thresholds = {key: getattr(self, key) for key in ("threshold", "cycle_threshold")}
        return self.model_copy(
            update={key: float(expit(logit(v) + logit(threshold))) for key, v in thresholds.items()}
        )


Rules = Annotated[dict[str, Rule], Field(min_length=len(EVENTS))]
UNFITTED: Rules = dict.fromkeys(EVENTS, Rule())


def mean_rules(members: Sequence[Rules], kinds: Sequence[str]) -> Rules:
    """For members whose frames are averaged."""
    return {kind: _mean([rules[kind] for rules in members]) for kind in kinds}


def _mean(rules: Sequence[Rule]) -> Rule:
    shares = [rule.edge_share for rule in rules if rule.edge_share]
    return Rule(
        threshold=float(np.mean([rule.threshold for rule in rules])),
        smoothing=float(np.mean([rule.smoothing for rule in rules])),
        edge_share=float(np.mean(shares)) if 2 * len(shares) > len(rules) else None,
        cycle_threshold=float(np.mean([rule.cycle_threshold for rule in rules])),
        examples=max(rule.examples for rule in rules),
        slope=float(np.mean([rule.slope for rule in rules])),
        shift=float(np.mean([rule.shift for rule in rules])),
    )
