"""From a function's parameters to the words of a command line, and back.

`declared` reads the annotations when a command is registered, and needs nothing but the standard library.
The rest is imported when the command is first used, which keeps click and pydantic out of a program's
start: `converters` makes one value from one word, `constraints` checks it, and `parser` reads a whole line.
"""
