"""What dvc.yaml calls: python src/run.py STAGE.

A script, not `python -m`: Python then puts this src/ first on its path, so an experiment under
`--temp` or `--queue` runs its own copy of the code and not the installed checkout's.
"""

import os
import sys

from lungsound.core.process import entered


def main() -> None:
    with entered(ends_with_parent="DVC_STAGE" in os.environ):
        # Only now is a missing package explained.
        from lungsound.core.stages import STAGES, run_stage

        if len(sys.argv) != 2 or sys.argv[1] not in STAGES:
            sys.exit(f"usage: python src/run.py {{{','.join(STAGES)}}}")
        run_stage(sys.argv[1])


if __name__ == "__main__":
    main()
