"""From files and packages to the documents that may be descriptors."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from app.formats.descriptors import bounds
from app.formats.descriptors.bounds import Budget
from app.formats.descriptors.caveats import Caveat, Caveats
from app.formats.descriptors.packages.members import ARCHIVE_SUFFIXES, is_wanted
from app.formats.descriptors.places import Place, Source
from app.formats.notes import FormatError
from app.formats.parsing.archives.unpacking import is_archive, unpack
from app.formats.parsing.documents import Stream, StreamLoader
from app.formats.parsing.files import File

_TOP_FIELD = rb"(?:(?:[\w-]{1,40}:)?(?:nsd|vnfd)(?:-catalog)?|tosca_definitions_version)"
_SURE_SIGN = re.compile(
    rb"""(?:^|\A[^\w{]{0,9}(?:\{\s{0,99})?)["']?%b["']? {0,9}:""" % _TOP_FIELD, re.MULTILINE
)
_FAINT_SIGN = re.compile(
    rb"""(?:nsd|vnfd|-catalog|vnf-profile|[vk]du|tosca_definitions_version)["']? {0,9}:"""
)
_LONGEST_PATH = 500


def is_plainly_descriptors(content: bytes) -> bool:
    """Sound or not. An archive that can't be opened counts too."""
    try:
        return any(_shows(_SURE_SIGN, file) for file in _texts(File("", content), Budget()))
    except FormatError:
        return True


def documents_in(files: Iterable[File], budget: Budget, caveats: Caveats) -> Iterator[Place]:
    loader = StreamLoader()
    for given in files:
        is_empty = True
        for file in _texts(given, budget):
            for document in _documents(file, loader, budget, caveats):
                is_empty = False
                yield document
        if is_empty and not given.is_packaged:
            caveats.add(Caveat.UNREAD, _printable(given.name))


def _documents(file: File, loader: StreamLoader, budget: Budget, caveats: Caveats) -> Iterator[Place]:
    if file.is_packaged and not _shows(_FAINT_SIGN, file):
        return
    name = _printable(file.name)
    with _naming(name):
        budget.descriptor_bytes.spend(len(file.content))
        stream = _load(loader, file)
    for repeat in stream.repeats:
        caveats.add(Caveat.REPEATED_FIELD, ", ".join(filter(None, (name, repeat))))
    for number, document in enumerate(stream.documents, 1):
        label = ", ".join(filter(None, (name, f"document {number}" if len(stream.documents) > 1 else "")))
        yield Place(document, Source(name, label, file.is_packaged, budget, caveats))


def _texts(file: File, budget: Budget, depth: int = 0) -> Iterator[File]:
    if not is_archive(file.content):
        if not (file.is_packaged and file.name.lower().endswith(ARCHIVE_SUFFIXES)):
            yield file
        return
    for member in _members(file, budget, depth):
        yield from _texts(member, budget, depth + 1)


def _members(archive: File, budget: Budget, depth: int) -> Iterator[File]:
    with _naming(_printable(archive.name)):
        if depth == bounds.MAX_NESTING:
            raise FormatError(f"archives are nested more than {bounds.MAX_NESTING} deep")
        for path, content in unpack(archive.content, is_wanted, budget):
            name = "/".join(filter(None, (archive.name, path.removeprefix("./")[-_LONGEST_PATH:])))
            yield File(name, content, archive.is_packaged or bool(path))


def _load(loader: StreamLoader, file: File) -> Stream:
    try:
        return loader.load(file.content)
    except FormatError:
        if file.is_packaged and not _shows(_SURE_SIGN, file):
            return Stream([], [])
        raise


def _shows(sign: re.Pattern[bytes], file: File) -> bool:
    """Without its zero bytes, ASCII reads the same in every encoding, even in a file that is damaged."""
    return sign.search(file.content.replace(b"\0", b"").replace(b"\r", b"\n")) is not None


def _printable(name: str) -> str:
    return name if name.isprintable() else ascii(name)[1:-1]


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise FormatError(f"{name}: {error}" if name else str(error)) from None
