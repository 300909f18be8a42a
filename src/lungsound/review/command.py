"""What `lungsound review` does, from a run's name to a page."""

import tempfile
from dataclasses import replace
from pathlib import Path

from lungsound.core.errors import InputError, listed, printable
from lungsound.core.files import require_writable, write_text
from lungsound.core.names import natural_order
from lungsound.experiments.runs import damage_explained, read_outcome
from lungsound.review.cases import Cases, cases_of
from lungsound.review.page import Choices, Page
from lungsound.review.sounds import open_folder, open_run


def run_review(name: str, out: Path, most: int, patients: list[str]) -> None:
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"--out is {out}, but it must be a file that ends in .html.")
    require_writable(out, "--out")
    outcome = read_outcome(name)
    with tempfile.TemporaryDirectory(prefix="lungsound-review-") as scratch:
        if outcome.run:
            origins, tracks = open_run(outcome.run, Path(scratch))
            cases = cases_of(outcome, origins)
        else:
            with damage_explained(name):
                origins, tracks = open_folder(outcome)
                cases = cases_of(outcome, origins)
        cases = _of_patients(cases, patients) if patients else cases
        page, shown = Page(outcome, cases, Choices(outcome, origins, cases), tracks).render(most)
    write_text(out, page)
    table, noun = cases.table, "marks and false events" if cases.are_events else "items"
    suspects = (
        f", and {(table['suspect'] > 0).sum()} have a suspect label" if not cases.are_events else ""
    )
    print(printable(f"{name} ({outcome.data})"))
    print(f"Of {len(table)} {noun}, {table['is_mistake'].sum()} are mistakes{suspects}.")
    print(f"{out} holds {shown} of the {len(table)} ({out.stat().st_size / 1e6:.1f} MB).")


def _of_patients(cases: Cases, patients: list[str]) -> Cases:
    known = set(cases.table["patient"])
    if unknown := [name for name in patients if name not in known]:
        raise InputError(
            f"--patient names {listed(unknown)}, but the patients to review are "
            f"{listed(sorted(known, key=natural_order), 20)}."
        )
    return replace(cases, table=cases.table[cases.table["patient"].isin(patients)])
