"""Tell an SSP archive from a model."""

import os

STRUCTURE = "SystemStructure.ssd"


def is_ssp(path: str | os.PathLike[str]) -> bool:
    """Whether it is a ZIP file with a system description. A pipe is never read, since its content would be lost."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            if file.read(2) != b"PK":
                return False
            import zipfile

            try:
                return STRUCTURE in zipfile.ZipFile(file).namelist()
            except (zipfile.BadZipFile, NotImplementedError, ValueError):
                return False
    except OSError:
        return False
