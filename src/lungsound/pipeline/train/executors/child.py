"""A job's own process: python child.py MODULE FUNCTION ARGUMENT.

A script, so that it runs the code that lies around it, and not a copy installed on the worker.
"""

import importlib
import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[4]))
    from lungsound.core.process import entered

    module, function, argument = sys.argv[1:]
    with entered(ends_with_parent=True):
        getattr(importlib.import_module(module), function)(argument)
