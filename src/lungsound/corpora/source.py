"""Where a corpus's files are: a folder, or a zip that is unpacked safely, and their checksums."""

import shutil
import stat
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from lungsound.core import paths
from lungsound.core.errors import InputError
from lungsound.core.files import build_folder, read_json, sha256, write_json
from lungsound.core.progress import progress_bar
from lungsound.corpora.params import DataParams, DemoParams

MAX_MEMBERS = 200_000
MAX_UNPACKED_BYTES = 100 * 10**9


def unzip(archive: Path, folder: Path) -> None:
    """Unpack every member, checking each against the archive's own CRC."""
    try:
        with zipfile.ZipFile(archive) as opened:
            members = opened.infolist()
            _refuse_unsafe(archive, members, shutil.disk_usage(folder).free)
            with progress_bar(f"unzip {archive.name}", len(members), unit="file") as bar:
                for member in members:
                    member.filename = member.filename.replace("\\", "/")  # older Windows tools
                    opened.extract(member, folder)
                    bar.update()
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{archive} is no whole zip ({error}). Download it again.") from None
    except (NotImplementedError, RuntimeError):
        raise InputError(
            f"{archive} is encrypted or compressed in an unusual way. "
            "Unpack it yourself, and set data.path to the folder."
        ) from None


def _refuse_unsafe(archive: Path, members: list[zipfile.ZipInfo], free_bytes: int) -> None:
    size = sum(member.file_size for member in members)
    if len(members) > MAX_MEMBERS or size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{archive} unpacks to {len(members):,} files and {size / 1e9:.0f} GB; the limits are "
            f"{MAX_MEMBERS:,} files and {MAX_UNPACKED_BYTES // 10**9} GB."
        )
    if size > free_bytes:
        raise InputError(f"{archive} unpacks to {size / 1e9:.1f} GB. Free that much disk space.")
    for member in members:
        name = PureWindowsPath(member.filename)  # understands both kinds of slash
        if name.anchor or ".." in name.parts or stat.S_ISLNK(member.external_attr >> 16):
            raise InputError(
                f"{archive} holds {member.filename!r}, a link or a path outside the archive. "
                "Nothing was unpacked; get the corpus from its makers."
            )


CHECKSUM_MEMO = "checksums.json"


def stamp_of(path: Path) -> list[int]:
    """It changes with the content, even if a tool restores the modification time."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def checksums(paths: Mapping[str, Path], memo_file: Path) -> dict[str, str]:
    """The SHA-256 of each file, under its name in `paths`."""
    try:
        memo = read_json(memo_file)
    except (FileNotFoundError, ValueError):
        memo = {}
    before, listing = dict(memo), {}
    for name, path in paths.items():
        stamp, key = stamp_of(path), path.absolute().as_uri()
        if memo.get(key, [None])[0] != stamp:
            memo[key] = [stamp, sha256(path)]
        listing[name] = memo[key][1]
    if memo != before:
        write_json(memo_file, memo)
    return dict(sorted(listing.items()))


@dataclass(frozen=True)
class Source:
    data: DataParams
    demo: DemoParams
    cache: Path  # keeps whatever has to be fetched or made
    is_split: bool = True  # into training and test, unlike data that is only scored or pooled

    @property
    def path(self) -> Path | None:
        return paths.user_path(self.data.path) if self.data.path else None

    def downloaded_by_hand(self, how: str) -> Path:
        """The folder of a corpus that has no address at which lungsound could verify it."""
        if not self.path or not self.path.exists():
            lack = f"there is no folder or zip at {self.path}" if self.path else "it is empty"
            raise InputError(f"data.path: {lack}, and lungsound cannot download this corpus. {how}")
        return self.as_folder(self.path)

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
