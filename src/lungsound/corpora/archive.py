"""Unpacks a zip safely."""

import shutil
import stat
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

from lungsound.core.errors import InputError
from lungsound.core.progress import progress_bar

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
