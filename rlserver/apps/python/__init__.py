"""The debug shell: Python at a prompt inside a running program, and pdb.

`shell` holds the conversation. `source` and `indenting` deal with text while it is typed, and `completion`
and `hints` look at objects without running the program's code. `statement` compiles what was entered, and
`watchdog` stops it if it holds the program's loop. Entered code means what it would in a file.
"""

from rlserver.apps.python.shell import PythonShell

__all__ = ["PythonShell"]
