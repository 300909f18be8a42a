"""A job's own process: python child.py MODULE FUNCTION ORDER.

A script, so that it runs the code that lies around it, and not a copy installed on the worker.
"""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from lungsound.process import entered, exit_with_parent

    module, function, order = sys.argv[1:]
    exit_with_parent()
    with entered(module) as loaded:
        getattr(loaded, function)(order)
