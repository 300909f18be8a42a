"""What dvc.yaml calls: python src/run.py STAGE.

A script, not `python -m`: Python then puts this src/ first on its path, so an experiment under
`--temp` or `--queue` runs its own copy of the code and not the installed checkout's.
"""

import os
import sys

from lungsound.process import entered

STAGES = ("download", "cycles", "split", "calibrate", "augment", "train", "evaluate")


def main() -> None:
    if len(sys.argv) != 2 or sys.argv[1] not in STAGES:
        sys.exit(f"usage: python src/run.py {{{','.join(STAGES)}}}")
    under_dvc = "DVC_STAGE" in os.environ
    with entered(f"lungsound.stages.{sys.argv[1]}", ends_with_parent=under_dvc) as stage:
        from lungsound.stages.edits import edits_refused  # its packages are now known to be there

        with edits_refused(sys.argv[1]):
            stage.main()


if __name__ == "__main__":
    main()
