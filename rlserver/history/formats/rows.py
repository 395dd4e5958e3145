"""Bytes to rows and text to bytes, in the same way for every format."""

from __future__ import annotations


def split(data: bytes) -> list[bytes]:
    """The rows, without their line ends. In a file that has LFs, a lone CR is part of a command."""
    data = data.replace(b"\r\n" if b"\n" in data else b"\r", b"\n")
    # A crash leaves a run of NULs, and what stands before it on the row is cut short.
    return [row.rpartition(b"\0\0")[2].lstrip(b"\0") for row in data.removesuffix(b"\n").split(b"\n")]


def encode(line: str) -> bytes:
    return line.encode(errors="backslashreplace")
