"""Writing a file so that a reader sees either the old text or all of the new."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress

from facewalk.base.errors import ModelError


def save_text(path: str, text: str) -> None:
    """Write UTF-8 beside the file, and then move it into place. A link is followed, and permissions are kept."""
    target = os.path.realpath(path)
    if os.path.exists(path) and not os.path.isfile(target):
        raise ModelError(f"{path}: this is not a regular file, so it can't be replaced")
    draft = os.path.join(os.path.dirname(target), f".facewalk-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "x", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from None
    finally:
        with suppress(OSError):
            os.unlink(draft)
