"""Supplies the keys that an older params file or model lacks, with their values of that time."""

import copy
from collections.abc import Mapping
from typing import Any

# These are no defaults, and never change. A new key joins them with the value that turns it off.
_WHEN_ABSENT: dict[str, Any] = {
    "data": {
        "also": [], "corrections": None, "audio": None, "normal": None, "columns": [],
        "pattern": None, "encoding": None, "faults": "stop", "keep": [], "drop": [], "merge": [],
        "year": None,
    },
    "split": {"part": "all", "holdout": None, "stratify": ["label"]},
    "segment": {"multiple": None},
    "frontend": {
        "options": {}, "weights": None, "band_share": 1, "size": None, "colormap": None, "scale": 1,
    },
    "calibration": {"smoothing_hz": 0, "shrinkage": 0},
    "augment": {
        "order": "fixed",
        "crop": {"probability": 0, "share": 0.1},
        "silence": {"probability": 0, "share": 0.1},
        "background": {"probability": 0, "snr_db": [3, 20]},
        "clicks": {"probability": 0},
        "stethoscope": {"probability": 0},
        "synthetic": {"probability": 0},
        "playback": {"probability": 0, "factor": [0.8, 1.25]},
        "mixup": {"name": "none", "options": {}},
    },
    "model": {"options": {}, "adapt": False, "freeze": 0, "dropout": 0, "head": "linear"},
    "train": {
        "loss": "cross_entropy", "loss_options": {}, "patience": None, "method_options": {},
        "schedule_options": {}, "monitor": "as", "screen_steps": 0, "breath_steps": 0,
        "consistency": 0,
    },
    "decision": {"rule": "likeliest", "context": 0, "normal_weight": 1, "calibrate": False},
    "compute": {"workers": 1, "scheduler": None, "checkpoints_gb": 10},
}  # fmt: skip


def migrated(values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` are nested. A section that is missing stays so, unless it was optional."""
    known = {name: keys for name, keys in _WHEN_ABSENT.items() if name in (*values, "decision")}
    return _filled(values, known)


def _filled(values: Mapping[str, Any], absent: Mapping[str, Any]) -> dict[str, Any]:
    filled = dict(values)
    for key, value in absent.items():
        if key not in values:
            filled[key] = copy.deepcopy(value)
        elif isinstance(value, dict) and isinstance(values[key], Mapping):
            filled[key] = _filled(values[key], value)
    return filled
