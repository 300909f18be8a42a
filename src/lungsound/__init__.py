"""A reproducible pipeline that classifies lung sounds. Research software, not a medical device.

To label recordings with a trained model: `lungsound.load("data/model").predict("a.wav")`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lungsound.core.errors import InputError, PredictionWarning
    from lungsound.prediction.api import Model, load

__version__ = "0.1.0"
__all__ = ["InputError", "Model", "PredictionWarning", "load"]


def __getattr__(name: str) -> Any:
    """Nothing is imported until asked for: every stage and `lungsound --help` pass by here."""
    if name not in __all__:
        raise AttributeError(f"module 'lungsound' has no attribute {name!r}")
    home = "prediction.api" if name in ("Model", "load") else "core.errors"
    return getattr(import_module(f"lungsound.{home}"), name)
