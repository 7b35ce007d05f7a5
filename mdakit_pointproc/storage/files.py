"""Writing a file all at once or not at all."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

#: A file name.
Target = str | os.PathLike[str]


@contextmanager
def replacing(path: Target) -> Iterator[BinaryIO]:
    """Open a draft that takes the place of `path` only if all of it gets written."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise ValueError(f"Cannot write {path}: there is no folder {target.parent}.")
    if target.exists() and not target.is_file():
        raise ValueError(f"Cannot write {path}: it is a folder or a device, not a file.")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Target, text: str) -> None:
    """Write UTF-8 text, all at once or not at all."""
    with replacing(path) as file:
        file.write(text.encode("utf-8", errors="backslashreplace"))
