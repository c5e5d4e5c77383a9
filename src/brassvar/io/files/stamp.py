"""Which files a result came from."""

import hashlib
import os
from pathlib import Path
from typing import Self


class Stamp(str):
    """A file's full path, which remembers the file's size and time when it was read."""

    state: tuple[int, int] | None = None

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> Self:
        stamp = cls(os.path.abspath(path))
        stamp.state = _state(stamp)
        return stamp

    def checksum(self) -> str | None:
        """SHA-256, or None if the file is no longer as it was when read."""
        if self.state is None or _state(self) != self.state:
            return None
        with Path(self).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


def _state(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
