"""Widgets in Python. Try them with `rlserver examples.widgets:app`."""

import datetime
import socket

import rlserver


def insert_date(editor: rlserver.Editor) -> None:
    editor.lbuffer += datetime.date.today().isoformat()


async def zap_to_char(editor: rlserver.Editor) -> bool:
    """Delete up to and including the key that is typed next."""
    _, found, rest = editor.rbuffer.partition(await editor.read_key())
    if found:
        editor.rbuffer = rest
    return bool(found)


def insert_capital(editor: rlserver.Editor) -> None:
    editor.lbuffer += editor.keys[-1].upper()


async def caps_lock(editor: rlserver.Editor) -> None:
    """Type capitals until Enter, or until this widget's key comes again."""
    widgets = editor.widgets
    widgets["self-insert"] = insert_capital
    widgets["caps-lock"] = widgets[".accept-line"]
    try:
        finished = await editor.call_async("recursive-edit")
    finally:
        widgets["self-insert"] = widgets[".self-insert"]
        widgets["caps-lock"] = caps_lock
    if not finished:
        editor.call("send-break")


def follow(session: rlserver.Session, feed: socket.socket) -> None:
    """Print what arrives on a socket above the line that is being edited."""

    def handler(fd: int) -> None:
        if data := feed.recv(4096):
            session.print(data.decode(errors="replace"), end="")
        else:
            session.print("[the feed has ended]")
            session.unwatch(fd)

    session.watch(feed.fileno(), handler)


async def app(session: rlserver.Session) -> None:
    editor = session.editor
    editor.widgets.update({"insert-date": insert_date, "zap-to-char": zap_to_char, "caps-lock": caps_lock})
    editor.bindkey("^Xd", "insert-date")
    editor.bindkey("^Xz", "zap-to-char")
    editor.bindkey("^Xc", "caps-lock")
    async for line in session.lines("> "):
        session.print(line)
