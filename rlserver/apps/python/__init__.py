"""The debug shell: Python at a prompt, on the program's own event loop."""

from rlserver.apps.python.shell import PythonShell

__all__ = ["PythonShell"]
