"""What the page's script is told: how its cards may be changed, and which table they become."""

import csv
import hashlib
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lungsound.core.tables import marked
from lungsound.core.vocabulary import EVENTS, NORMAL
from lungsound.evaluation.templates import load_template

SOUND = "<!--sound-->"  # where a card's sound goes, which can be too long to be held at once
# Okabe and Ito's, less the green, which would read as healthy.
_COLOURS = ("#0072B2", "#E69F00", "#B2182B", "#CC79A7", "#56B4E9", "#6A3D9A", "#8C6D31", "#F0E442")
NORMAL_COLOUR = "#a3abb3"


def page_parts(template: Path) -> Any:
    """The macros of an overview's template, which may import those of the page."""
    return load_template(template, Path(__file__).parent).module


def label_colours(labels: Iterable[str], normal: str) -> dict[str, str]:
    """Normal is grey, so that findings stand out."""
    others = [name for name in labels if name != normal]
    return {normal: NORMAL_COLOUR} | {n: _COLOURS[k % len(_COLOURS)] for k, n in enumerate(others)}


def csv_cells(texts: Iterable[str]) -> str:
    csv.writer(line := io.StringIO()).writerow(map(marked, texts))
    return line.getvalue().removesuffix("\r\n")


def editor_facts(
    study: str,
    labels: Sequence[str],
    header: str,
    *,
    draws: bool,
    normal: str = NORMAL,
    earlier: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """With `earlier` corrections, even none, changes correct labels. Else they check recordings.

    The browser keeps changes under a checksum of `study`, so that no other study's page has them.
    """
    return {
        "store": f"lungsound-{hashlib.sha256(study.encode(errors='replace')).hexdigest()[:16]}",
        "labels": list(labels),
        "normal": normal,
        "cells": {name: csv_cells([name]) for name in (*labels, normal)},
        "colours": label_colours(labels, normal),
        "lanes": EVENTS if draws else [],  # which may overlap
        "draws": draws,
        "checks_wholes": earlier is None,
        "file": "labels.csv" if earlier is None else "corrections.csv",
        "header": header,
        "earlier": earlier or {},
    }
