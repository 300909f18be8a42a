"""What a corpus is told of where its files are."""

from dataclasses import dataclass
from pathlib import Path

from lungsound.core import paths
from lungsound.core.errors import InputError
from lungsound.core.files import build_folder
from lungsound.corpora.archive import unzip
from lungsound.corpora.checksums import CHECKSUM_MEMO, checksums
from lungsound.corpora.params import DataParams, DemoParams


@dataclass(frozen=True)
class Source:
    data: DataParams
    demo: DemoParams
    cache: Path  # keeps whatever has to be fetched or made
    is_split: bool = True  # into training and test, unlike data that is only scored or pooled

    @property
    def path(self) -> Path | None:
        return paths.user_path(self.data.path) if self.data.path else None

    def as_folder(self, path: Path) -> Path:
        """A zip is unpacked into the cache."""
        if path.is_dir():
            return path
        if not path.is_file():
            raise InputError(
                f"data.path: there is no folder or zip at {path}. Give the corpus's place, "
                "or -S data.path=null to download it."
            )
        if path.suffix.lower() != ".zip":
            raise InputError(
                f"data.path: {path} is not a zip. Unpack it, and give the folder. "
                "For a table of your own, set data.name=table."
            )
        key = checksums({"zip": path}, self.cache / CHECKSUM_MEMO)["zip"][:12]
        return build_folder(self.cache / "unzipped" / key, lambda folder: unzip(path, folder))
