"""Lists the members of a tar.gz, a tar or a zip in memory, and unpacks only those that are asked for."""

import gzip
import io
import stat
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from app.formats.notes import FormatError
from app.formats.parsing.archives.members import Member, UnpackingBudget
from app.formats.parsing.archives.tar import BLOCK, is_tar, tar_members

_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_ENTRY = b"PK\x01\x02"
_ZIP_ENCRYPTED = 0x1
_OTHER_PACKINGS = {
    b"BZh91AY": "bzip2",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!\x1a": "RAR",
}
_CHUNK = 2**20
# zipfile meets damage with any of these.
_DAMAGE = (
    *(tarfile.TarError, zipfile.BadZipFile, zlib.error, struct.error),
    *(OSError, ValueError, OverflowError, NotImplementedError),
)


def is_zip(data: bytes) -> bool:
    return data.startswith(_ZIP)


def is_archive(data: bytes) -> bool:
    return data.startswith((_GZIP, *_ZIP, *_OTHER_PACKINGS)) or is_tar(data)


def unpack(
    data: bytes, wanted: Callable[[str], bool], budget: UnpackingBudget
) -> Iterator[tuple[str, bytes]]:
    """Each wanted member's path and content. A lone file under gzip has an empty path."""
    with _naming_damage():
        for path, read in _members(data, budget):
            if path and not wanted(path):
                continue
            if read is None:
                raise FormatError(f"{path!r:.200} is a link, which is not followed; pack the file itself")
            yield path, read()


def paths_in(data: bytes, budget: UnpackingBudget) -> list[str]:
    with _naming_damage():
        return [member.path for member in _members(data, budget)]


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except FormatError:
        raise
    except EOFError:
        raise FormatError("the archive is cut short") from None
    except _DAMAGE as error:
        cause = str(error).replace("File is not a zip file", "its index is missing")
        raise FormatError(f"the archive is damaged or cut short: {cause!a:.200}") from None


def _members(data: bytes, budget: UnpackingBudget) -> Iterator[Member]:
    for magic, packing in _OTHER_PACKINGS.items():
        if data.startswith(magic):
            raise FormatError(f"the file is packed with {packing}; pack it as tar.gz, tar or zip")
    if data.startswith(_ZIP):
        return _zip_members(data, budget)
    if not data.startswith(_GZIP):
        return tar_members(io.BytesIO(data), budget)
    stream = gzip.GzipFile(fileobj=io.BytesIO(data))
    start = stream.read(BLOCK)
    stream.seek(0)
    return (
        tar_members(stream, budget) if is_tar(start) else iter([Member("", partial(_rest, stream, budget))])
    )


def _rest(stream: gzip.GzipFile, budget: UnpackingBudget) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        budget.unpacked_bytes.spend(len(chunk))
        content.write(chunk)
    return content.getvalue()


def _zip_members(data: bytes, budget: UnpackingBudget) -> Iterator[Member]:
    budget.members.check(data.count(_ZIP_ENTRY))  # before zipfile builds an object for each
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for entry in archive.infolist():
            budget.members.spend()
            is_link = stat.S_ISLNK(entry.external_attr >> 16)
            read = None if is_link else partial(_zip_content, archive, entry, budget)
            if entry.filename:
                yield Member(entry.filename.replace("\\", "/"), read)


def _zip_content(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, budget: UnpackingBudget) -> bytes:
    name = f"{entry.filename!r:.200}"
    if entry.flag_bits & _ZIP_ENCRYPTED:
        raise FormatError(f"{name} is encrypted; pack it without a password")
    # zipfile inflates the other methods without a bound.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FormatError(f"{name} is not compressed with deflate; pack it as a plain zip")
    budget.unpacked_bytes.spend(max(entry.file_size, entry.compress_size))
    with archive.open(entry) as content:
        return content.read(entry.file_size)
