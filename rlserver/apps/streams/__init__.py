"""The standard streams of a command: they are its user's, while all other code keeps the process's own.

`standins` are put in `sys` and choose, at each call, by the present `Route`. `output` and `input` are what a
command then sees, and `descriptors` gives those a `fileno()`. `libraries` adapts the libraries that go around
`sys`, or that would reach the server's own terminal. All of it is undone when the last server stops.
"""

from rlserver.apps.streams import libraries, standins


def install() -> None:
    """Safe to repeat, which also catches a program that has replaced a stream in the meantime."""
    standins.install()
    libraries.install()
