"""The files of a new project."""

import tempfile
from pathlib import Path
from typing import Any

from lungsound.corpora.folders import is_litter
from lungsound.params.reading import PARAMS_FILE, dotted, read_mapping
from lungsound.recipes.book import load_recipe, write_values

_HERE = Path(__file__).parent
_PACKAGE = _HERE.parent
_SHIPPED = _HERE / "template"  # only in a wheel: pyproject.toml lists the same files
ROOT_FILES = (
    ".dvc/.gitignore", ".dvc/config", ".dvcignore", ".gitattributes", ".gitignore", "LICENSE",
    "data/README.md", "docs", "dvc.yaml", "params.yaml", "requirements.txt", "src/check.py",
    "src/custom/README.md", "src/run.py",
)  # fmt: skip


def default_values() -> dict[str, Any]:
    """Of every param, by dotted key."""
    return load_recipe("default").values | dict(dotted(read_mapping(_HERE / "start.yaml")))


def project_files() -> dict[str, bytes]:
    """By path within the project."""
    root = _SHIPPED if _SHIPPED.is_dir() else _PACKAGE.parents[1]
    paths = {file.relative_to(root): file for name in ROOT_FILES for file in _files(root / name)}
    for file in (file for file in _files(_PACKAGE) if not file.is_relative_to(_SHIPPED)):
        paths["src/lungsound" / file.relative_to(_PACKAGE)] = file
    files = {name.as_posix(): file.read_bytes() for name, file in paths.items()}
    files["src/LICENSE"] = files.pop("LICENSE")  # the project's own licence is its owner's choice
    files["README.md"] = (_HERE / "README.md").read_bytes()
    files[PARAMS_FILE.name] = _without_overrides(files[PARAMS_FILE.name])
    return files


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    kept = (p for p in sorted(path.iterdir()) if p.name != "__pycache__" and not is_litter(p.name))
    return [file for child in kept for file in _files(child)]


def _without_overrides(params: bytes) -> bytes:
    """`dvc exp run -S` may have left some in the checkout that this was installed from."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / PARAMS_FILE).write_bytes(params)
        write_values(path, default_values())
        return path.read_bytes()
