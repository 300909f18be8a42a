"""What a screen tells apart: breathing, and the kinds of sound that are none."""

import numpy as np

KINDS = ("breathing", "silence", "noise", "hum", "tone", "speech", "music", "knocks")
HOP_SECONDS, HOPS_IN_A_STEP = 0.032, 16
# A deep voice resembles wheezy breathing, and is shared between these two kinds.
PITCHED = [KINDS.index("tone"), KINDS.index("speech")]
MOST_PITCHED, FADE = 0.55, 0.1  # breathing fades to nothing as their probability nears this


def step_samples(rate: int) -> int:
    return round(HOP_SECONDS * rate) * HOPS_IN_A_STEP


def breathing_of(each: np.ndarray) -> np.ndarray:
    """From probabilities (steps, KINDS): that of breathing, unless a voice or tone is likely."""
    return each[:, 0] * ((MOST_PITCHED - each[:, PITCHED].sum(axis=1)) / FADE).clip(0, 1)
