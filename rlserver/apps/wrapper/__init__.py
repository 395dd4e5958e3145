"""The wrapper: the editor and a history in front of another program, or of a socket.

The program's output goes to the terminal as it is. `Transcript` follows it to know the cursor's row, which
is the program's prompt. When the program waits for a line, `Relay` erases that row and opens the editor with
the same prompt. When more output comes, it puts the row back first, so that the program never notices.
"""

from rlserver.apps.wrapper.app import WrapperOptions, connect, wrap

__all__ = ["WrapperOptions", "connect", "wrap"]
