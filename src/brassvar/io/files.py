"""Finding input files, in folders and archives too, and streaming their bytes."""

import gzip
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias
from urllib.parse import unquote

from brassvar.errors import BrassvarError, listed, suggestion
from brassvar.io import limits
from brassvar.io.progress import progress
from brassvar.io.stamp import Stamp

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

CHUNK = 2**22
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
PACKAGES = (".sav", ".zsav", ".por", ".dta", ".sas7bdat", ".xpt")
PARQUET = (".parquet", ".pq")
_DATA_SUFFIXES = {*WORKBOOKS, *PACKAGES, *PARQUET, ".csv", ".tsv", ".tab", ".txt", ".dat", ""}
_ARCHIVE_FAULTS = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


@dataclass(frozen=True)
class File:
    path: Path
    member: str | None = None  # inside a zip archive
    # The columns that its folders name, as in uf=11/.
    partition: tuple[tuple[str, str], ...] = field(default=(), compare=False)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name if self.member else self.path.name

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix

    @property
    def is_text(self) -> bool:
        return self.suffix not in (*WORKBOOKS, *PACKAGES, *PARQUET)

    @property
    def stamp(self) -> Stamp:
        return Stamp.of(self.path)

    def chunks(self, size: int = CHUNK) -> Iterator[bytes]:
        """The content, unpacked."""
        try:
            with ExitStack() as stack:
                raw = stack.enter_context(self.path.open("rb"))
                stream, total, position = self._unpacked(raw, stack)
                report = stack.enter_context(progress(self.name, total if size == CHUNK else 0))
                done = 0
                while chunk := stream.read(size):
                    done += len(chunk)
                    limits.check_expansion(self.name, position(), done)
                    report(position())
                    yield chunk
        except _ARCHIVE_FAULTS as error:
            raise unreadable(self.name, error) from error

    def head(self, size: int = 2**16) -> bytes:
        return next(self.chunks(size), b"")

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """A plain file with this content, for libraries that need to seek."""
        if self.member is None and not self.name.lower().endswith(".gz"):
            yield self.path
            return
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"unpacked{self.suffix}")
            with path.open("wb") as copy:
                copy.writelines(self.chunks())
            yield path

    def _unpacked(self, raw: Any, stack: ExitStack) -> tuple[IO[bytes], int, Callable[[], int]]:
        """The stream, its size on disk, and how much of that has been read."""
        stream, size, start = raw, self.path.stat().st_size, 0
        if self.member:
            archive = stack.enter_context(zipfile.ZipFile(raw))
            entry = archive.getinfo(self.member)
            limits.check_expansion(self.name, min(entry.compress_size, size), entry.file_size)
            stream = stack.enter_context(archive.open(entry))
            size, start = entry.compress_size, entry.header_offset
        if stream.peek(2)[:2] == b"\x1f\x8b":
            stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
        return stream, size, lambda: raw.tell() - start


def unreadable(name: str, error: BaseException) -> BrassvarError:
    reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return BrassvarError(
        f"{name} cannot be read: {reason.rstrip('.')}. Check that the file is complete, that you "
        "may open it, and that its suffix matches its format."
    )


def find_files(paths: Paths) -> list[File]:
    """The files named, and the data files in any folder or zip archive named."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(given, Sequence) or not all(isinstance(p, str | os.PathLike) for p in given):
        raise BrassvarError(f"Give a path or a list of paths, not a {type(paths).__name__}.")
    files = [file for path in given for file in _files_at(Path(path).expanduser())]
    if not files:
        raise BrassvarError(f"There is no data file in {listed(given) or 'the empty list'}.")
    seen = set()
    for file in files:
        if (identity := (file.path.resolve(), file.member)) in seen:
            raise BrassvarError(f"{file.name} is given twice, and would count twice. Give it once.")
        seen.add(identity)
    return files


def named_like(files: list[File], pattern: str) -> list[File]:
    return [file for file in files if re.search(pattern, file.name, re.IGNORECASE)]


def _files_at(path: Path) -> list[File]:
    if path.is_dir():
        inside = [p for p in sorted(path.rglob("*")) if p.is_file()]
        shown = [p for p in inside if not _hidden(p.relative_to(path).as_posix())]
        return [
            _partitioned(file, p.relative_to(path).as_posix())
            for p in shown
            for file in _files_at(p)
            if file.suffix in _DATA_SUFFIXES
        ]
    if path.is_file():
        if path.suffix.lower() != ".zip":
            return [File(path)]
        members = [file for file in _members(path) if not _hidden(file.member or "")]
        return [_partitioned(f, f.member or "") for f in members if f.suffix in _DATA_SUFFIXES]
    if path.exists():
        raise BrassvarError(f"{path} is not a regular file. Save the data to a file first.")
    for archive in path.parents:
        if archive.suffix.lower() == ".zip" and archive.is_file():
            wanted, members = path.relative_to(archive).as_posix(), _members(archive)
            if File(archive, wanted) in members:
                return [File(archive, wanted)]
            names = listed(file.member for file in members)
            raise BrassvarError(f"{archive} holds no {wanted}. It holds: {names}.")
    neighbours = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    raise BrassvarError(f"There is no file {path}.{suggestion(path.name, neighbours)}")


def _partitioned(file: File, relative: str) -> File:
    pairs = [folder.partition("=") for folder in relative.split("/")[:-1]]
    named = [(unquote(name), unquote(value)) for name, sign, value in pairs if name and sign]
    return replace(file, partition=(*named, *file.partition))


def _members(path: Path) -> list[File]:
    try:
        with zipfile.ZipFile(path) as archive:
            return [
                File(path, entry.filename) for entry in archive.infolist() if not entry.is_dir()
            ]
    except _ARCHIVE_FAULTS as error:
        raise unreadable(path.name, error) from error


def _hidden(relative: str) -> bool:
    prefixes = (".", "~$", "__MACOSX", "_SUCCESS", "_metadata", "_common_metadata")
    return any(part.startswith(prefixes) for part in relative.split("/"))
