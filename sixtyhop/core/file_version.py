"""Keeps a cache from serving an edited file as it was."""

from pathlib import Path


def file_version(path: str | Path) -> object:
    """Changes when the file does. None if there is none to be read."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return (status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size)
