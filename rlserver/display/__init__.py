"""From the editor's state to a terminal's bytes.

The editor describes a `Scene`, `Layout` turns it into rows of cells, and a painter finds the difference from
the rows that are on the screen. `Display` joins them. Nothing here does I/O or waits for the terminal, and
the cursor only ever moves relative to where it is.
"""
