"""Files that only their owner may read: the state folder and the host key."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path


def state_folder(chosen: str | None) -> Path:
    if chosen:
        return Path(chosen)
    import platformdirs

    return Path(platformdirs.user_state_dir("rlserver"))


def make_private_folder(folder: Path) -> None:
    """Make the folder for its owner alone. One that exists keeps the mode that it was given."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)


def create_private_file(path: Path, content: bytes) -> None:
    """Write the file whole or not at all. If another process gets there first, its file stays."""
    import tempfile

    make_private_folder(path.parent)
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.") as draft:  # mode 0600
        draft.write(content)
        draft.flush()
        os.fsync(draft.fileno())
        with suppress(FileExistsError):
            os.link(draft.name, path)
