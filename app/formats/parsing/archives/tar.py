"""Walks a tar stream.

`tarfile` reads only the headers here. Left to walk the archive, it takes a cut one for a whole one, and puts no
bound on extended headers.
"""

import io
import tarfile
from collections.abc import Iterator
from functools import partial

from app.formats.notes import FormatError
from app.formats.parsing.archives.members import Member, UnpackingBudget

BLOCK = tarfile.BLOCKSIZE

_LONGEST_EXTENSION = 65_536
_CHUNK = 2**20
_PAX_TYPES = (tarfile.XHDTYPE, tarfile.SOLARIS_XHDTYPE)
_EXTENSION_TYPES = (*_PAX_TYPES, tarfile.XGLTYPE, tarfile.GNUTYPE_LONGNAME, tarfile.GNUTYPE_LONGLINK)


def is_tar(start: bytes) -> bool:
    return start[257:263] in (b"ustar\0", b"ustar ")


def tar_members(stream: io.BufferedIOBase, budget: UnpackingBudget) -> Iterator[Member]:
    long_path = None
    while any(block := _exactly(stream, BLOCK)):
        header = _header(block)
        size = 0 if header.isdir() or header.issym() or header.islnk() else header.size
        padded = size + -size % BLOCK
        budget.members.spend()
        budget.unpacked_bytes.spend(BLOCK + padded)
        end = stream.tell() + padded
        if header.type in _EXTENSION_TYPES:
            long_path = _path_in(header, _exactly(stream, size)) or long_path
        else:
            path, long_path = long_path or header.name, None
            if header.issym() or header.islnk():
                yield Member(path, None)
            elif header.isfile():
                yield Member(path, partial(_exactly, stream, size))
        while left := end - stream.tell():
            _exactly(stream, min(left, _CHUNK))
    while padding := stream.read(_CHUNK):  # gzip checks its sum only at the very end
        budget.unpacked_bytes.spend(len(padding))


def _exactly(stream: io.BufferedIOBase, size: int) -> bytes:
    if len(data := stream.read(size)) < size:
        raise EOFError
    return data


def _header(block: bytes) -> tarfile.TarInfo:
    header = tarfile.TarInfo.frombuf(block, "utf-8", "replace")
    if header.size < 0 or (header.type in _EXTENSION_TYPES and header.size > _LONGEST_EXTENSION):
        raise tarfile.HeaderError("a header has an impossible size")
    if header.type == tarfile.GNUTYPE_SPARSE:
        raise FormatError(f"{header.name!r} is stored as a sparse file; pack it without --sparse")
    return header


def _path_in(header: tarfile.TarInfo, extension: bytes) -> str | None:
    text = extension.decode(errors="replace")
    if header.type == tarfile.GNUTYPE_LONGNAME:
        return text.rstrip("\0")
    _, found, rest = text.partition(" path=")
    return rest.partition("\n")[0] if found and header.type in _PAX_TYPES else None
