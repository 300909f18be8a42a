"""Finds a table's header, and in it the place of each column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lungsound.core.errors import listed
from lungsound.core.names import folded
from lungsound.corpora.sheets.headings import Match, Spellings, last_word, matches
from lungsound.corpora.sheets.text import Record

MAX_TITLE_ROWS = 30


@dataclass(frozen=True)
class Layout:
    spellings: Spellings  # in the order of a file without a header
    required: Sequence[str]
    # Where a header is needed: the user's heading for a column, or None to ignore the column.
    chosen: Mapping[str, str | None] | None = None

    @property
    def needs_header(self) -> bool:
        return self.chosen is not None

    @property
    def least_width(self) -> int:
        """Of a row. One cell alone is a title, or a line split at the wrong sign."""
        return max(len(self.required), 2)

    def header_among(self, records: Sequence[Record]) -> int | None:
        counts = [self.named(record.cells) for record in records[: MAX_TITLE_ROWS + 1]]
        return counts.index(max(counts)) if any(counts) else None

    def named(self, cells: list[str]) -> int:
        """How many columns a header names; 0 for any other row."""
        count = len(self._matches(cells))
        return count if count >= 2 else 0

    def is_satisfied_by(self, records: Sequence[Record]) -> bool:
        index = self.header_among(records)
        return index is not None and self._matches(records[index].cells).keys() >= {*self.required}

    def columns(self, header: list[str]) -> dict[str, Match]:
        """A ValueError names each column that is missing or ambiguous."""
        found, faults = self._matches(header), []
        chosen = {name: heading for name, heading in (self.chosen or {}).items() if heading}
        for name in self.spellings:
            if len(own := found.get(name, [])) > 1:
                candidates = " and ".join(repr(header[match.position]) for match in own)
                faults.append(f"{candidates} could each be {name}")
            elif not own and (name in self.required or name in chosen):
                faults.append(f"the header lacks {chosen.get(name, name)}")
        if faults:
            remedy = f" {heading_remedy(header)}" if self.needs_header else ""
            raise ValueError(f"{'; '.join(faults)}.{remedy}")
        return {name: own[0] for name, own in found.items()}

    def _matches(self, cells: list[str]) -> dict[str, list[Match]]:
        found = matches(cells, self.spellings)
        for name, heading in (self.chosen or {}).items():
            own = [n for n, cell in enumerate(cells) if heading and folded(cell) == folded(heading)]
            found = {k: [m for m in v if m.position not in own] for k, v in found.items()}
            found[name] = [Match(0, n, last_word(cells[n])) for n in own]
        return {name: own for name, own in found.items() if own}


def heading_remedy(header: list[str]) -> str:
    return (
        f"Its headings are {listed([repr(cell[:40]) for cell in header if cell], 30)}. Rename one, "
        "or say which is which, as in -S \"data.columns=['label = My heading']\"."
    )
