"""The keys of `train` that choose an epoch. The split stage reads them too."""

from typing import Literal

from pydantic import Field

from lungsound.params.base import Selection


class EpochChoice(Selection):
    select: Literal["validation", "last", "test", "snapshots"]
    patience: int | None = Field(None, ge=1)

    @property
    def needs_validation(self) -> bool:
        return self.select == "validation" or (bool(self.patience) and self.select != "test")
