"""A throwaway copy of the project, with no cache to take results from."""

import shutil
from pathlib import Path

from lungsound.core.errors import InputError
from lungsound.core.git import git
from lungsound.core.params_file import PARAMS_FILE, dotted, read_mapping
from lungsound.recipes.book import write_values

_DOWNLOADS = Path(".cache/downloads")
_PATH_KEYS = ("data.path", "data.audio", "data.corrections", "model.weights", "frontend.weights")


def clone_into(project: Path, scratch: Path) -> None:
    """Copies what git tracks or would add, as it stands: the files that the lock was judged on."""
    listing = git("ls-files", "-z", "--cached", "--others", "--exclude-standard", folder=project)
    if listing.returncode:
        raise InputError(f"{project} is no git checkout. Run `git init`, and commit the project.")
    for name in listing.stdout.split("\0"):
        if (project / name).is_file():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(project / name, scratch / name)
    git("init", "--quiet", folder=scratch, check=True)

    # Inputs that git ignores stay where they are, and a corpus is not downloaded twice.
    params = dict(dotted(read_mapping(project / PARAMS_FILE)))
    anchored = {
        key: str(project / str(params[key]))
        for key in _PATH_KEYS
        if params.get(key) and (project / str(params[key])).exists()
    }
    write_values(scratch / PARAMS_FILE, anchored)
    if (project / _DOWNLOADS).is_dir():
        shutil.copytree(project / _DOWNLOADS, scratch / _DOWNLOADS)  # Windows allows no symlink
