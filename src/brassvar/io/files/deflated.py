"""A zip's deflated member, unpacked by ISA-L, which is several times faster than zlib."""

import io
import struct
import zipfile
from typing import IO, Any

from isal import igzip

_GZIP_HEADER = b"\x1f\x8b\x08" + bytes(7)
_LOCAL_HEADER = struct.Struct("<26xHH")  # it ends with the lengths of two fields that follow it


def inflated(archive: IO[bytes], entry: zipfile.ZipInfo) -> Any:
    return igzip.open(_AsGzip(archive, entry))


class _AsGzip(io.RawIOBase):
    """The member's bytes inside gzip's header and trailer, so that its CRC and size are checked."""

    def __init__(self, archive: IO[bytes], entry: zipfile.ZipInfo) -> None:
        archive.seek(entry.header_offset)
        archive.seek(sum(_LOCAL_HEADER.unpack(archive.read(_LOCAL_HEADER.size))), io.SEEK_CUR)
        trailer = struct.pack("<II", entry.CRC, entry.file_size % 2**32)
        self._parts: list[tuple[Any, int]] = [
            (io.BytesIO(_GZIP_HEADER), len(_GZIP_HEADER)),
            (archive, entry.compress_size),
            (io.BytesIO(trailer), len(trailer)),
        ]

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        for place, (stream, left) in enumerate(self._parts):
            if left:
                count = int(stream.readinto(memoryview(buffer)[:left]))
                self._parts[place] = stream, left - count
                return count
        return 0
