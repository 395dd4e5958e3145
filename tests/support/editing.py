"""A session that collects the lines typed at it."""

from contextlib import asynccontextmanager

from rlserver.testing import connect

_CONNECT = {"dialect", "mode", "rc", "history", "size", "term", "allow", "limits"}


@asynccontextmanager
async def editing(*, widgets=None, options=None, prompt="> ", **keywords):
    """Yields the terminal, with its `lines` and `editor`. The widgets get the keys ^X1, ^X2 and so on."""
    lines = []

    async def app(session):
        for number, (name, function) in enumerate((widgets or {}).items(), 1):
            session.editor.widgets[name] = function
            session.editor.bindkey(f"^X{number}", name)
        for name, value in (options or {}).items():
            setattr(session.editor.options, name, value)
        async for line in session.lines(prompt, **{k: v for k, v in keywords.items() if k not in _CONNECT}):
            lines.append(line)

    async with connect(app, **{k: v for k, v in keywords.items() if k in _CONNECT}) as terminal:
        terminal.lines, terminal.editor = lines, terminal.session.editor
        yield terminal
        assert terminal.error is None


async def lines_from(*bursts, **keywords):
    """The lines that these keys give. The key timeout passes after each burst."""
    async with editing(**keywords) as terminal:
        for burst in bursts:
            await terminal.type(burst)
            await terminal.pause()
        return terminal.lines
