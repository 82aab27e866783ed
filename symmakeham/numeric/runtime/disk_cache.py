"""Machine code kept on disk between processes. The cache only ever saves time.

An entry is written whole under another name and then renamed, and it carries a hash of its key and
its content. So a damaged, foreign or half-written one is passed over, and made again.
"""

import hashlib
import os
import stat
from contextlib import suppress
from pathlib import Path

from symmakeham.files import replace_whole

FOLDER_VARIABLE = "SYMMAKEHAM_CACHE"
MOST_ENTRIES = 500
_SUFFIX = ".kernel"
_SEAL_LENGTH = hashlib.sha256().digest_size


def _folder() -> Path | None:
    """None if the cache is off, or if others could put code in it."""
    chosen = os.environ.get(FOLDER_VARIABLE)
    if chosen == "":
        return None
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = Path(chosen or home / "symmakeham")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):  # the second, where there is no home
        return None
    if not hasattr(os, "getuid"):
        return folder
    is_private = status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return folder if is_private else None


def _path(key: str) -> Path | None:
    folder = _folder()
    return folder and folder / (hashlib.sha256(key.encode()).hexdigest()[:40] + _SUFFIX)


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def fetch(key: str) -> bytes | None:
    with suppress(OSError):
        if (path := _path(key)) is not None and path.is_file():
            stored = path.read_bytes()
            seal, content = stored[:_SEAL_LENGTH], stored[_SEAL_LENGTH:]
            return content if seal == _seal(key, content) else None
    return None


def store(key: str, content: bytes) -> None:
    with suppress(OSError):
        if (path := _path(key)) is not None:
            replace_whole(path, _seal(key, content) + content)
            entries = sorted(path.parent.glob(f"*{_SUFFIX}"), key=lambda each: each.stat().st_mtime)
            for old in entries[:-MOST_ENTRIES]:
                old.unlink()
