"""What `make check` calls: the reproduction check for the project in the current folder."""

import argparse
import math
from pathlib import Path

from lungsound.core.errors import reported_without_traceback
from lungsound.project.reproduction import check

TOLERANCE = 2.0  # docs/training.md has the measurements behind it


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--tolerance",
        type=float,
        default=TOLERANCE,
        help="by how many points a score may differ (default: %(default)s)",
    )
    tolerance = parser.parse_args().tolerance
    if not 0 <= tolerance < math.inf:
        parser.error("--tolerance must be a number of points, 0 or more")
    with reported_without_traceback():
        check(Path.cwd(), tolerance)


if __name__ == "__main__":
    main()
