"""One user's session: everything that joins a `Terminal` to the editor and to an application.

`session.py` is what the application sees. Under it, `terminal_io.py` receives the terminal's events and
passes them to `input.py` and `output.py`, and `driver.py` steps the editor. A session lives on one event
loop and owns its tasks: nothing that it starts outlives it.
"""
