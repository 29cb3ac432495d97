"""Texts in the user's cache folder, one in each file. Whatever goes wrong, one is merely absent."""

import os
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from ampverify.output.files import replace_whole

MOST_BYTES, BLOCK = 100_000_000, 4096


class Shelf:
    """A file is replaced whole, and starts with a checksum. So it needs no lock and no flush."""

    def __init__(self, folder: Path, most_bytes: int = MOST_BYTES) -> None:
        self._folder, self._most_bytes = folder, most_bytes
        self._has_grown = False

    def get(self, key: str) -> bytes | None:
        path = self._folder / key
        try:
            if not path.is_file() or path.stat().st_size > self._most_bytes:
                return None
            checksum, _, content = path.read_bytes().partition(b"\n")
        except OSError:
            return None
        with suppress(OSError):
            path.touch()  # what was used last is dropped last
        return content if checksum == _checksum(key, content) else None

    def put(self, key: str, content: bytes) -> None:
        with suppress(OSError):
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            whole = _checksum(key, content) + b"\n" + content
            replace_whole(self._folder / key, whole, is_durable=False)
            self._has_grown = True

    def trim(self) -> None:
        """Drop the files that were used longest ago, until the rest fit."""
        files, total = [], 0
        with suppress(OSError):
            for own in os.scandir(self._folder) if self._has_grown else ():
                with suppress(OSError):  # another run may be trimming too
                    files.append((own.stat().st_mtime_ns, own.stat().st_size, own.path))
        for _, size, path in sorted(files, reverse=True):
            total += max(size, BLOCK)
            if total > self._most_bytes:
                with suppress(OSError):
                    os.unlink(path)


def _checksum(key: str, content: bytes) -> bytes:
    return sha256(key.encode() + content).hexdigest().encode()
