"""Writing a file so that a failure leaves the old one whole."""

import os
import re
import shutil
import sys
import uuid
from pathlib import Path

from symmakeham.errors import InputError

_MOST_LINKS = 40  # as in Linux


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text to a file, a device, or an open stream such as /dev/stdout."""
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(f"A file is named by a string or a path, not by {path!r}.")
    try:
        content = text.encode("utf-8")
        if (descriptor := _descriptor(Path(path))) is not None:
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(content)
        elif Path(path).exists() and not Path(path).is_file():
            # A pipe or a device cannot be replaced; a folder fails here with its own message.
            Path(path).write_bytes(content)
        else:
            replace_whole(Path(os.path.realpath(path)), content)
    except OSError as failure:
        raise InputError(f"Cannot write {path}: {failure.strerror}.") from failure
    except ValueError as failure:  # a null in the name, or half a character in the text
        raise InputError(f"Cannot write {path!r}: {failure}.") from failure


def _descriptor(path: Path) -> int | None:
    """The open stream that `path` names. The file behind it is the shell's, and must stay."""
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if match := re.fullmatch(
            rf"/(?:dev|proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d{{1,9}})", str(path)
        ):
            return int(match[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def replace_whole(target: Path, content: bytes) -> None:
    """Write beside `target` and then rename, so that no reader sees half a file."""
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
