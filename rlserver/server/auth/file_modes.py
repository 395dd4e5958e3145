"""Finds credentials that another account on this host could replace."""

from __future__ import annotations

import grp
import os
import pwd
import stat
from pathlib import Path


def writable_by_others(path: Path) -> list[str]:
    """A problem for the file or folder, and for the folder that holds it, if others can write to it."""
    path = path.resolve()
    if not path.exists() or os.statvfs(path).f_flag & os.ST_RDONLY or not (path.is_file() or path.is_dir()):
        return []
    # In a sticky folder such as /tmp, others can add files but cannot replace this one.
    exposed = [path] if path.parent.stat().st_mode & stat.S_ISVTX else [path, path.parent]
    return [f"other accounts can write to {each}; run chmod go-w on it" for each in exposed if _is_open(each)]


def _is_open(path: Path) -> bool:
    status = path.stat()
    return bool(status.st_mode & stat.S_IWOTH or (status.st_mode & stat.S_IWGRP and _group_is_shared(status)))


def _group_is_shared(status: os.stat_result) -> bool:
    """Many systems give each account a group of its own, and make its files writable by that group."""
    try:
        owner, group = pwd.getpwuid(status.st_uid).pw_name, grp.getgrgid(status.st_gid)
    except KeyError:
        return True
    return bool({group.gr_name, *group.gr_mem} - {owner})
