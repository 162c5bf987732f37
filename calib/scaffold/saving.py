"""Create several files, all or none."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from calib.errors import InputError


@contextmanager
def creating(files: Mapping[Path, bytes]) -> Iterator[None]:
    """Write new files, and take them and their new folders away again if the block fails."""
    undo: list[Callable[[], None]] = []
    try:
        for path, content in files.items():
            try:
                for folder in reversed(path.parents):
                    if not os.path.lexists(folder):
                        folder.mkdir()
                        undo.append(folder.rmdir)
                with path.open("xb") as file:
                    undo.append(path.unlink)
                    file.write(content)
            except OSError as error:
                cause = f"the file cannot be created: {error.strerror}"
                remedy = "Check the path, the folder's permissions and the free space."
                raise InputError(str(path), cause, remedy) from error
        yield
    except BaseException:
        for step in reversed(undo):
            with suppress(OSError):
                step()
        raise
