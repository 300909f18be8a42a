"""Writes a new project beside whatever its folder holds, and commits it, as DVC needs."""

import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from ruamel.yaml import YAML

from lungsound.audio.folders import is_litter
from lungsound.core.errors import InputError, listed
from lungsound.core.files import write_bytes
from lungsound.core.git import git
from lungsound.core.params_file import PARAMS_FILE
from lungsound.recipes.book import DEFAULTS_FILE

_HERE = Path(__file__).parent
_PACKAGE = _HERE.parent
_SHIPPED = _HERE / "template"  # only in a wheel: pyproject.toml lists the same files
ROOT_FILES = (
    ".dvc/.gitignore", ".dvc/config", ".dvcignore", ".gitattributes", ".gitignore", "LICENSE",
    "data/README.md", "docs", "dvc.yaml", "requirements.txt", "src/check.py",
    "src/custom/README.md", "src/run.py",
)  # fmt: skip


def project_files() -> dict[str, bytes]:
    """By path within the project."""
    root = _SHIPPED if _SHIPPED.is_dir() else _PACKAGE.parents[1]
    paths = {file.relative_to(root): file for name in ROOT_FILES for file in _files(root / name)}
    for file in (file for file in _files(_PACKAGE) if not file.is_relative_to(_SHIPPED)):
        paths["src/lungsound" / file.relative_to(_PACKAGE)] = file
    files = {name.as_posix(): file.read_bytes() for name, file in paths.items()}
    files["src/LICENSE"] = files.pop("LICENSE")  # the project's own licence is its owner's choice
    files["README.md"] = (_HERE / "README.md").read_bytes()
    files[PARAMS_FILE.name] = DEFAULTS_FILE.read_bytes()
    return files


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    kept = (p for p in sorted(path.iterdir()) if p.name != "__pycache__" and not is_litter(p.name))
    return [file for child in kept for file in _files(child)]


_OPTIONAL = ("README.md", "data/README.md")  # a user's own serve as well
_LISTS = (".gitignore", ".dvcignore", ".gitattributes")  # a user's own get our lines added
_STAND_IN = {"name": "lungsound", "email": "lungsound@localhost"}


def create_project(folder: Path) -> str:
    """Says what it did. Running it again completes a project that it left half made."""
    if not shutil.which("git"):
        raise InputError("git is not installed, and DVC needs it. Install it, and run this again.")
    files = project_files()
    kept = [name for name in _OPTIONAL if _is_taken(folder, name, files[name])]
    files = {name: content for name, content in files.items() if name not in kept}
    lists = {name: files[name] for name in _LISTS if (folder / name).is_file()}
    others = {name: content for name, content in files.items() if name not in lists}
    if obstacles := sorted(set(_obstacles(folder, others))):
        is_project = (folder / "src" / "lungsound").is_dir() and (folder / "dvc.yaml").is_file()
        remedy = "Use the project that is there" if is_project else "Move that away"
        raise InputError(
            f"{listed(obstacles)} would be overwritten, so nothing was written. {remedy}, or give "
            "a new folder."
        )
    for name, content in files.items():
        if not (path := folder / name).exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    notes = [f"Kept your {name}." for name in kept]
    notes += [f"Added to your {name}." for name in lists if _extend(folder / name, lists[name])]
    if not (folder / ".git").exists():
        if _git(folder, "rev-parse", "--git-dir", may_fail=True):
            notes.append("It is a git repository of its own, inside another one.")
        _git(folder, "init", "--quiet")
    notes += _ensure_identity(folder)
    if not _commit(folder, list(files)):
        return f"{folder} is already a lungsound project."
    return "\n".join([f"Made a lungsound project in {folder}.", *notes])


def _is_taken(folder: Path, name: str, content: bytes) -> bool:
    path = folder / name
    if not path.is_file():
        return os.path.lexists(path)
    return path.stat().st_size != len(content) or path.read_bytes() != content


def _extend(path: Path, content: bytes) -> bool:
    """Add the lines that it lacks, and say whether there were any."""
    present = path.read_bytes()
    if lacking := [line for line in content.splitlines() if line not in present.splitlines()]:
        write_bytes(path, b"\n".join([*present.splitlines(), *lacking, b""]))
    return bool(lacking)


def _obstacles(folder: Path, files: Mapping[str, bytes]) -> Iterator[Path]:
    for name, content in files.items():
        if _is_taken(folder, name, content):
            yield folder / name
        yield from (p for p in (folder / name).parents if os.path.lexists(p) and not p.is_dir())
    if not (folder / "dvc.yaml").exists():
        # DVC deletes a stage's outputs before it runs.
        for stage in YAML(typ="safe").load(files["dvc.yaml"])["stages"].values():
            for entry in [*stage["outs"], *stage.get("metrics", [])]:
                names = [entry] if isinstance(entry, str) else entry
                yield from (folder / name for name in names if os.path.lexists(folder / name))


def _ensure_identity(folder: Path) -> list[str]:
    """`dvc exp run` makes commits too, and fails without a name and an address."""
    missing = [
        key
        for key in _STAND_IN
        if not _git(folder, "config", f"user.{key}", may_fail=True)
        and not all(f"GIT_{role}_{key.upper()}" in os.environ for role in ("AUTHOR", "COMMITTER"))
    ]
    if not missing:
        return []
    for key in missing:
        _git(folder, "config", f"user.{key}", _STAND_IN[key])
    # Read after the stand-in, so that an identity that the user sets later outranks it.
    for path in ("~/.config/git/config", "~/.gitconfig"):
        _git(folder, "config", "--add", "include.path", path)
    return [
        "git has no identity, so this repository has a stand-in until you set yours: "
        "git config --global user.name NAME, and likewise user.email."
    ]


def _commit(folder: Path, names: list[str]) -> bool:
    """Only `names`, whatever else is staged. False if they are committed already."""
    _git(folder, "add", "--force", "--", *names)
    if _git(folder, "diff", "--cached", "--quiet", "--", *names, may_fail=True):
        return False
    return _git(folder, "commit", "--message", "Start a lungsound project", "--only", "--", *names)


def _git(folder: Path, *arguments: str, may_fail: bool = False) -> bool:
    try:
        return not git(*arguments, folder=folder, check=not may_fail).returncode
    except InputError as fault:
        raise InputError(
            f"the project is written in {folder}, but git could not commit it: {fault}\n"
            "Mend that, and run this again."
        ) from None
