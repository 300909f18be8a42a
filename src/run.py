"""What dvc.yaml calls: python src/run.py STAGE.

A script, not `python -m`: Python then puts this src/ first on its path, so an experiment under
`--temp` or `--queue` runs its own copy of the code and not the installed checkout's.
"""

import importlib
import io
import sys

from lungsound.errors import reported_without_traceback

STAGES = ("download", "cycles", "split", "calibrate", "augment", "train", "evaluate")


def main() -> None:
    if len(sys.argv) != 2 or sys.argv[1] not in STAGES:
        sys.exit(f"usage: python src/run.py {{{','.join(STAGES)}}}")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True, errors="replace")  # logs keep up with the run
    with reported_without_traceback():
        try:
            stage = importlib.import_module(f"lungsound.stages.{sys.argv[1]}")
        except ModuleNotFoundError as error:
            sys.exit(
                f"error: {sys.executable} lacks {error.name}. Activate the project's environment "
                "(source .venv/bin/activate), which `make setup` creates."
            )
        stage.main()


if __name__ == "__main__":
    main()
