"""A reproducible pipeline that classifies lung sounds. Research software, not a medical device.

To label recordings with a trained model: `lungsound.load("data/model").predict("a.wav")`.
To score what other code predicted: `lungsound.score(table, lungsound.corpus("icbhi"))`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lungsound.core.errors import InputError, PredictionWarning
    from lungsound.prediction.api import Model, load
    from lungsound.scoring.api import Corpus, Report, corpus, score

__version__ = "0.1.0"
__all__ = [
    "Corpus",
    "InputError",
    "Model",
    "PredictionWarning",
    "Report",
    "corpus",
    "load",
    "score",
]
_HOMES = {
    "core.errors": ("InputError", "PredictionWarning"),
    "prediction.api": ("Model", "load"),
    "scoring.api": ("Corpus", "Report", "corpus", "score"),
}


def __getattr__(name: str) -> Any:
    """Nothing is imported until asked for: every stage and `lungsound --help` pass by here."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"lungsound.{home}"), name)
    raise AttributeError(f"module 'lungsound' has no attribute {name!r}")
