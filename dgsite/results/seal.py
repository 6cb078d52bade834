"""A checksum at a report's end tells one that dgsite wrote from a user's own or edited file."""

import hashlib
from pathlib import Path

REPORT_FILE = "report.html"
_LARGEST_BYTES = 100_000_000


def sealed(page: bytes) -> bytes:
    """The page with its checksum."""
    return page + f"<!-- dgsite report {hashlib.sha256(page).hexdigest()} -->\n".encode()


def is_own_report(path: Path) -> bool:
    """Whether dgsite wrote this file and nobody has changed it since."""
    try:
        if path.is_symlink() or not path.is_file() or path.stat().st_size > _LARGEST_BYTES:
            return False
        data = path.read_bytes()
    except OSError:
        return False
    return sealed(data[: -len(sealed(b""))]) == data
