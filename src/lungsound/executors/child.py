"""A job's own process: python child.py MODULE FUNCTION ORDER.

A script, so that it runs the code that lies around it, and not a copy installed on the worker.
"""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from lungsound.process import entered

    module, function, order = sys.argv[1:]
    with entered(module, ends_with_parent=True) as loaded:
        getattr(loaded, function)(order)
