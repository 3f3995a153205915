"""Tell coupled FMUs from a model."""

import os

STRUCTURE = "SystemStructure.ssd"
DESCRIPTION = "modelDescription.xml"
_HEAD_BYTES = 4096


def is_ssp(path: str | os.PathLike[str]) -> bool:
    """Whether it is an SSP archive, a bare system description or an FMU."""
    return bool(kind_of(path))


def kind_of(path: str | os.PathLike[str]) -> str:
    """One of "ssp", "ssd" and "fmu", by the content, or nothing. A pipe is never read, since that would be lost."""
    if not os.path.isfile(path):
        return ""
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
            if not head.startswith(b"PK"):
                text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
                return "ssd" if text.startswith(b"<") and b"SystemStructureDescription" in text else ""
            import zipfile

            try:
                names = zipfile.ZipFile(file).namelist()
            except (zipfile.BadZipFile, NotImplementedError, ValueError):
                return ""
            if STRUCTURE in names:
                return "ssp"
            return "fmu" if DESCRIPTION in names else ""
    except OSError:
        return ""
