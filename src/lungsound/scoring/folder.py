"""The folder of `lungsound score --out`, which never costs a user a file."""

from collections.abc import Iterable
from pathlib import Path

from lungsound.audio.folders import is_litter
from lungsound.core.errors import InputError, listed
from lungsound.core.files import read_json, require_writable, write_text

_FIGURES = ("confusion", "roc", "reliability", "events")
_ALWAYS = (
    "scores.json", "details.json", "predictions.csv", "origins.csv", "about.json", "report.html",
    "paper/methods.md", *(f"paper/table.{kind}" for kind in ("csv", "md", "tex")),
)  # fmt: skip
_OF_FIGURES = (
    *(f"{name}.png" for name in _FIGURES),
    *(f"paper/{name}.{kind}" for name in _FIGURES for kind in ("svg", "pdf", "txt")),
)
# A user's own table may well have one of these names, but not its header.
_HEADERS = {
    "events.csv": b"item,recording,channel,patient,seed,fold,start,end,predicted,probability",
    "marks.csv": b"item,start,end,label,is_exact",
}


def check_folder(out: Path, inputs: Iterable[Path] = ()) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"--out is {out}, which is a file. Give a folder.")
    require_writable(out / _ALWAYS[0], "--out")
    held = sorted(p.name for p in out.glob("*") if not is_litter(p.name))
    if held and not _is_ours(out):
        raise InputError(
            f"--out is {out}, which holds {listed(held, 3)}, and was not written by `lungsound "
            "score`. Give a new or empty folder."
        )
    ours, read = _our_files(out), {path.resolve() for path in inputs}
    at_risk = [p for p in ours if p.resolve() in read or not _has_our_header(p)]
    if at_risk:
        raise InputError(
            f"--out is {out}, where the scores would replace your {at_risk[0].name}. Give a new "
            "or empty folder."
        )


def clear_folder(out: Path) -> None:
    """Of earlier scores, so that none is left beside the new ones. Git ignores what comes."""
    for path in _our_files(out):
        if path.name != "about.json":  # by which the folder is known, should the rest fail
            path.unlink()
    if not (out / ".gitignore").exists():
        write_text(out / ".gitignore", "*\n")


def _our_files(out: Path) -> list[Path]:
    return [out / name for name in (*_ALWAYS, *_OF_FIGURES, *_HEADERS) if (out / name).is_file()]


def _is_ours(out: Path) -> bool:
    try:
        return {"task", "labels", "audio", "params"} <= set(read_json(out / "about.json"))
    except (OSError, ValueError, TypeError):
        return False


def _has_our_header(path: Path) -> bool:
    with path.open("rb") as file:
        return path.name not in _HEADERS or file.readline(200).strip() == _HEADERS[path.name]
