"""Makes a recording's highest peak the probability that it is abnormal (Platt's scaling)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from lungsound.core.errors import InputError
from lungsound.core.vocabulary import DETECTION, EVENTS
from lungsound.tasks.detection.frames import Frames
from lungsound.tasks.detection.marks import Marks
from lungsound.tasks.detection.rules import Rules
from lungsound.tasks.pooling import Judge

LEAST_SLOPE = 0.05  # so that a network which has learnt nothing keeps its order of peaks
_LEAST = 1e-9


def which_are_abnormal(marks: Sequence[Marks]) -> np.ndarray:
    """Of the validation recordings, which must be of both kinds."""
    is_abnormal = np.array([own.sounds.any() for own in marks])
    if len(set(is_abnormal)) < 2:
        raise InputError(
            "decision.calibrate needs normal and abnormal recordings among the validation "
            "patients. Raise split.validation, or set decision.calibrate=false."
        )
    return is_abnormal


def calibrated_rules(
    heard: Sequence[Frames], marks: Sequence[Marks], rules: Rules, normal_weight: float
) -> Rules:
    """Normal and abnormal recordings weigh alike. The sounds keep their thresholds' balance."""
    from sklearn.linear_model import LogisticRegression  # slow to import

    is_abnormal = which_are_abnormal(marks)
    judge = Judge(DETECTION)
    stretches = (judge.of_peaks(frames.of_stretches(rules)) for frames in heard)
    wholes = [judge.together(parts, np.ones(len(parts))).p_abnormal for parts in stretches]
    peaks = logit(np.clip(wholes, _LEAST, 1 - _LEAST))
    line = LogisticRegression(class_weight="balanced").fit(peaks[:, None], is_abnormal)
    slope = max(float(line.coef_[0, 0]), LEAST_SLOPE)
    shift = float(line.intercept_[0] - np.log(normal_weight))
    return {
        name: rules[name].model_copy(
            update={
                "slope": round(slope * rules[name].slope, 6),
                "shift": round(
                    slope * (rules[name].shift - float(logit(rules[name].threshold))) + shift, 6
                ),
                "threshold": 0.5,
            }
        )
        for name in EVENTS
    }
