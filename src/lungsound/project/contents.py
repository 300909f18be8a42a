"""The files of a new project."""

from pathlib import Path

from lungsound.core.params_file import PARAMS_FILE
from lungsound.corpora.folders import is_litter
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
