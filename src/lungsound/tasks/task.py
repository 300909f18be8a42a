"""Classification and detection behind one interface: targets, head, loss, decision and table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lungsound.core.vocabulary import EVENTS, SOUNDS, Task
from lungsound.tasks.decision import Decision, weights_for_as
from lungsound.tasks.params import HEADS, DecisionParams, LossParams
from lungsound.tasks.scores import challenge_scores, confusion

if TYPE_CHECKING:  # a model's description is read without torch
    from torch import Tensor, nn

    from lungsound.nn.losses import Loss

FOUND = "events"  # a detector's column in `table`, until `split_off_events` takes it
_LEAST_PROBABILITY = 1e-12
_KNOWN = ["item", "recording", "channel", "patient", "start", "end", "seed", "fold", "label"]


class Classification(Task):
    @property
    def outputs(self) -> tuple[str, ...]:
        """What the network gives probabilities of."""
        return self.classes

    @property
    def labels(self) -> tuple[str, ...]:
        """All that a row of `predict` can be."""
        return self.classes

    def has_decision_weights(self, params: DecisionParams) -> bool:
        return params.rule == "as"

    def targets(self, items: pd.DataFrame) -> np.ndarray:
        """(items,) class indices."""
        return pd.Index(self.classes).get_indexer(items["label"])

    def counts(self, targets: np.ndarray) -> np.ndarray:
        return np.bincount(targets, minlength=len(self.classes))

    def head(self, name: str, backbone: "nn.Module", width: int) -> "nn.Module":
        return HEADS.build(name, {}, width=width, classes=len(self.classes))

    def loss(self, params: LossParams, targets: np.ndarray, code: Path | None) -> "Loss":
        """`targets` are the training part's, and `code` is the folder of a user's own loss."""
        from lungsound.nn.losses import Loss

        return Loss(params, self, self.counts(targets).tolist(), code)

    def probabilities(self, logits: "Tensor") -> np.ndarray:
        return logits.cpu().double().softmax(1).numpy()

    def decision_weights(self, expected: np.ndarray, learnt: np.ndarray) -> np.ndarray:
        """From how common each class is, and how much of it the head learns from."""
        return weights_for_as(expected, learnt, self)

    def decision(self, params: DecisionParams, weights: Sequence[np.ndarray]) -> Decision:
        """Members of different folds have slightly different `weights`, which are averaged."""
        mean = np.mean(weights, axis=0) if weights else np.ones(len(self.classes))
        lean = np.where(np.array(self.classes) == self.normal, params.normal_weight, 1)
        return Decision(mean * lean, params.context)

    def log_loss(self, targets: np.ndarray, probabilities: np.ndarray) -> float:
        of_truth = probabilities[range(len(targets)), targets]
        return float(-np.log(np.maximum(of_truth, _LEAST_PROBABILITY)).mean())

    def scores(self, targets: np.ndarray, predicted: np.ndarray) -> dict[str, np.ndarray]:
        return challenge_scores(confusion(targets, predicted, len(self.classes)), self)

    def table(
        self,
        items: pd.DataFrame,
        predicted: np.ndarray,
        probabilities: np.ndarray,
        reasons: Sequence[str | None] | np.ndarray,
        *,
        events: Sequence[np.ndarray] | None = None,
    ) -> pd.DataFrame:
        """The rows of predictions.csv. `items` needs `seed` and `fold` too."""
        columns = zip(self.classes, probabilities.round(6).T, strict=True)
        shares = {f"p_{name}": values for name, values in columns}
        rows = items[_KNOWN].assign(predicted=np.array(self.classes)[predicted], **shares)
        rows["reason"] = pd.Series(list(reasons), rows.index, dtype=object)
        if events is not None:
            rows[FOUND] = pd.Series(map(np.asarray, events), rows.index, dtype=object)
        return rows


@dataclass(frozen=True)
class Detection(Classification):
    event_kinds: tuple[str, ...] = EVENTS  # those beyond the sounds decide no recording's class

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.event_kinds

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*SOUNDS, *self.event_kinds]))

    def has_decision_weights(self, params: DecisionParams) -> bool:
        return False

    def head(self, name: str, backbone: "nn.Module", width: int) -> "nn.Module":
        from lungsound.nn.heads import FRAME_STAGES, FrameHead

        channels: Sequence[int] = backbone.channels  # type: ignore[assignment]
        has_context = getattr(backbone, "has_context", False)
        return FrameHead(channels[:FRAME_STAGES], len(self.event_kinds), has_context)
