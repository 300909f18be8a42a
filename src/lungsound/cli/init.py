"""`lungsound init`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(help="Made if need be. No file in it is overwritten.")],
) -> None:
    """Start a project of your own: a git repository with the pipeline and its default params."""
    from lungsound.project.creation import create_project

    print(create_project(folder := Path(os.path.expanduser(folder))))
    print(f"Next:\n  cd {shlex.quote(str(folder))}\n  dvc repro")
