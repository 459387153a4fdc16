"""Find the files that travel with the package, and write a file whole or not at all."""

import errno
import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def _shipped(folder: str) -> Path:
    """A wheel holds such a folder inside the package; in a checkout it lies beside it."""
    inside = _PACKAGE / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder


BOOK, TIMINGS = _shipped("book"), _shipped("benchmarks/timings")


def destination(path: str | os.PathLike[str]) -> Path:
    """Return the path of a file that is to be written, if there is a place for it."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise ValueError(f"{path} is a folder; give the name of a file")
    if not file.parent.is_dir():
        raise ValueError(f"{path}: there is no folder {file.parent}")
    return file


def write_whole(path: str | Path, content: str | bytes) -> None:
    """Write beside the file and then rename, so that a failure leaves what was there before.

    Text is stored as UTF-8. A file that is replaced keeps its permissions, and a link to it stays.
    """
    data = content.encode() if isinstance(content, str) else content
    if os.path.exists(path) and not os.path.isfile(path):
        Path(path).write_bytes(data)  # a pipe or a device cannot be replaced
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".raopbook-{uuid.uuid4().hex}")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        with draft.open("xb") as file:
            with suppress(OSError):  # the file may be new, or its disk may know no permissions
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
