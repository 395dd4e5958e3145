"""The editing engine: keys in, a line out. It does no I/O and knows no dialect.

`input/` cuts keys into widget names, `dispatch` runs the widgets of `widgets/` on the state in `state`, and
`decorations` turns that state into a scene for the display. Applications see only `api/`.
"""
