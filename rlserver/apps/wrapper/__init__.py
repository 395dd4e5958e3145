"""The wrapper: the editor and a history in front of another program, or of a socket."""

from rlserver.apps.wrapper.app import connect, wrap

__all__ = ["connect", "wrap"]
