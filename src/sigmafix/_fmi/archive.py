"""Read ZIP archives and their XML within limits."""

import re
import shutil
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from lxml import etree

from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import Location, SigmafixError

Element = etree._Element

# For an archive and all archives in it together. An FMU of OpenModelica has some hundred files and 10 MB.
MAX_BYTES = 2 * 2**30
MAX_FILES = 100_000
# For each document. A tag in memory takes some hundred bytes.
MAX_XML_BYTES = 128 * 2**20
MAX_TAGS = 2_000_000

# A rooted path, a drive or an NTFS stream, or a step up. Windows drops the dots and spaces that end a name.
_ESCAPE = re.compile(r"^/|:|(^|/)\.\.[. ]*(/|$)")
_ENCRYPTED = 0x1  # among the flags of a ZIP entry


def line_of(element: Element) -> int:
    """The element's line in its file, or 0."""
    return getattr(element, "sourceline", 0) or 0


@dataclass
class Budget:
    """The bytes and files unpacked so far, which nested archives share."""

    size: int = 0
    files: int = 0


class Container(ABC):
    """Files by their relative names. `name` is for messages."""

    def __init__(self, name: str, budget: Budget) -> None:
        self.name, self.budget = name, budget

    @abstractmethod
    def __contains__(self, member: str) -> bool: ...

    @abstractmethod
    def _size(self, member: str) -> int: ...

    @abstractmethod
    def _open(self, member: str) -> IO[bytes]: ...

    def spend(self, size: int, files: int) -> None:
        """Count these bytes and files against the budget. Raises `SigmafixError` past a limit."""
        self.budget.size += size
        self.budget.files += files
        if self.budget.size > MAX_BYTES:
            raise self._error("too-large", f"it expands to more than the limit of {MAX_BYTES // 2**20} MiB")
        if self.budget.files > MAX_FILES:
            raise self._error("too-large", f"it holds more than the limit of {MAX_FILES} files")

    def xml(self, member: str) -> Element:
        """The root of a document. It has no document type and so no entities, so FMPy may be given the same text."""
        if member not in self:
            raise self._error("bad-archive", f"it has no {member}")
        if self._size(member) > MAX_XML_BYTES:
            raise self._error("too-large", f"{member} is larger than the limit of {MAX_XML_BYTES // 2**20} MiB")
        with self._reading(), self._open(member) as stream:
            data = stream.read(MAX_XML_BYTES)
        if data.count(b"<") > MAX_TAGS:
            raise self._error("too-large", f"{member} has more than the limit of {MAX_TAGS} tags")
        parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
        try:
            root = etree.fromstring(data, parser)
        except etree.XMLSyntaxError as fault:
            raise self._error("bad-xml", f"{member} is not well-formed XML: {fault.msg}") from None
        if getattr(root.getroottree().docinfo, "doctype", ""):
            raise self._error("bad-xml", f"{member} has a document type declaration, which is not read")
        return root

    def copy(self, member: str, target: Path) -> None:
        """Copy a member, always as a plain file, so that no link leads elsewhere."""
        checkpoint()
        with self._reading():
            target.parent.mkdir(parents=True, exist_ok=True)
            with self._open(member) as source, target.open("wb") as file:
                shutil.copyfileobj(source, file)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (BadZipFile, OSError, EOFError, ValueError, NotImplementedError, zlib.error) as fault:
            reason = getattr(fault, "strerror", None) or str(fault) or "it is cut off"
            raise self._error("bad-archive", f"the archive cannot be read: {reason}") from None

    def _error(self, code: str, message: str) -> SigmafixError:
        return SigmafixError(code, message, Location(self.name))


class Archive(Container):
    """An open ZIP file. The sizes that it states can be trusted: zipfile reads no further."""

    def __init__(self, file: Path, name: str, budget: Budget) -> None:
        super().__init__(name, budget)
        with self._reading():
            self._zip = ZipFile(file)
        try:
            self._check()
        except SigmafixError:
            self.close()
            raise

    def close(self) -> None:
        """Close the file."""
        self._zip.close()

    def __contains__(self, member: str) -> bool:
        return member in self._zip.NameToInfo

    def _check(self) -> None:
        entries = self._zip.infolist()
        self.spend(sum(entry.file_size for entry in entries), len(entries))
        for entry in entries:
            if _ESCAPE.search(entry.filename.replace("\\", "/")):
                raise self._error("bad-archive", f"the entry {entry.filename!r} leads out of the archive")
            # The standards allow no other method, and zipfile cannot bound what the others expand to.
            if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED) or entry.flag_bits & _ENCRYPTED:
                raise self._error("bad-archive", f"{entry.filename} is encrypted, or not compressed by deflate")

    def _size(self, member: str) -> int:
        return self._zip.getinfo(member).file_size

    def _open(self, member: str) -> IO[bytes]:
        return self._zip.open(member)

    def extract(self, folder: Path) -> None:
        """Copy all members into the folder."""
        for member in self._zip.namelist():
            if not member.endswith(("/", "\\")):
                self.copy(member, folder / member.replace("\\", "/"))


class Folder(Container):
    """The folder of a bare system description. Nothing outside it is read, also not through a link."""

    def __init__(self, folder: Path, budget: Budget) -> None:
        super().__init__(str(folder), budget)
        self._folder = folder.resolve()

    def __contains__(self, member: str) -> bool:
        try:
            file = (self._folder / member).resolve()
            return file.is_relative_to(self._folder) and file.is_file()
        except (OSError, ValueError, RuntimeError):
            return False

    def _size(self, member: str) -> int:
        return (self._folder / member).stat().st_size

    def _open(self, member: str) -> IO[bytes]:
        self.spend(self._size(member), 1)
        return (self._folder / member).open("rb")
