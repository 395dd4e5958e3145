"""Recorder for the readline dialect: GNU readline 8.2, called directly through ctypes.

bash and Python's readline module both change the stock keymaps, so neither is used.
"""

from __future__ import annotations

import os
import random
import re
import select
import sys
import tempfile
from pathlib import Path
from typing import Any

from .terminal import Terminal

Case = dict[str, Any]
Command = tuple[str, list[str]]  # keys, and the commands they reach

# The type-ahead shortcut is off: with it, fast input joins unrelated kills, drops ^@ and
# leaves keys out of keyboard macros, none of which happens to a person typing.
READER = r"""
import sys
from ctypes import CDLL, CFUNCTYPE, c_char_p, c_int, c_void_p, cast

rl, libc = CDLL("libreadline.so.8"), CDLL(None)
rl.readline.restype, libc.strdup.restype = c_char_p, c_void_p
words, blanks = [word.encode() for word in sys.argv[2:]], b" \t\n"

@CFUNCTYPE(c_void_p, c_char_p, c_int)
def offer(text, index):
    found = [word for word in words if word.startswith(text)]
    return libc.strdup(found[index]) if index < len(found) else None

c_void_p.in_dll(rl, "rl_completion_entry_function").value = cast(offer, c_void_p).value
c_char_p.in_dll(rl, "rl_completer_word_break_characters").value = blanks
c_int.in_dll(rl, "_rl_optimize_typeahead").value = 0
rl.rl_variable_bind(b"editing-mode", sys.argv[1].encode())
rl.rl_variable_bind(b"keyseq-timeout", b"10")
rl.rl_set_keyboard_input_timeout(10_000)
rl.using_history()
for line in open("history", "rb").read().split(b"\0")[:-1]:
    rl.add_history(line)
with open("lines", "wb", buffering=0) as lines:
    while (line := rl.readline(b"> ")) is not None:
        lines.write(b"L" + line + b"\0")
        if line:
            rl.add_history(line)
    lines.write(b"E\0")
"""


def play(case: Case) -> list[str | None]:
    """Type the case at readline and return the lines it read (None is end of input)."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "rc").write_bytes(case.get("rc", "").encode() + b"\n")
        (folder / "history").write_bytes("".join(f"{h}\0" for h in case.get("history", [])).encode())
        argv = [sys.executable, "-ISc", READER, case["mode"], *case.get("words", [])]
        with Terminal(argv, {"INPUTRC": str(folder / "rc")}, name) as terminal:
            terminal.expect(b"> ")
            for index, burst in enumerate(case["keys"]):
                if index:
                    terminal.pause(0.022)
                _type(terminal, burst)
            if terminal.child.poll() not in (None, 0):
                raise ChildProcessError(f"readline ended with status {terminal.child.returncode}")
        records = (folder / "lines").read_bytes().decode(errors="replace").split("\0")[:-1]
    return [None if record == "E" else record[1:] for record in records]


def _type(terminal: Terminal, keys: str) -> None:
    os.write(terminal.master, keys.encode())
    select.select([terminal.slave], [], [], 0)  # makes a busy kernel deliver the keys now
    terminal.settle()


VERBS = ["show", "set", "select", "open", "Send", "list"]
WORDS = [
    *"alpha beta Gamma DELTA foo bar foo_bar camelCase x 42 3.14 a.b.c --dry-run -v key=value".split(),
    *"/usr/share/doc ../src/main.c ~/notes.txt host:8080 me@example.org one,two,three *.log".split(),
    *"f(x) (a+b) [1,2] {k:[v]} end. why? ... -> café naïve Éclair 日本語".split(),
    *["'two words'", '"say hi"', "(in [the] middle)"],
]
INSERTS = ["new", "X", "a b", " ", ":", "v1.5", "é", "字", "(y)", " tail", "Head "]
PAUSE = "\uffff"  # stands between two bursts while a case is being built
ESCAPE = "\x1b" + PAUSE

EMACS_COUNTED = {
    "backward-char": "\x02", "forward-char": "\x06", "backward-word": "\x1bb", "forward-word": "\x1bf",
    "backward-delete-char": "\x7f", "kill-line": "\x0b", "kill-word": "\x1bd", "upcase-word": "\x1bu",
    "backward-kill-word": "\x1b\x7f", "downcase-word": "\x1bl", "capitalize-word": "\x1bc",
    "delete-char": "\x04", "backward-kill-line": "\x18\x7f", "character-search": "\x1d",
    "character-search-backward": "\x1b\x1d",
}  # fmt: skip
EMACS_PLAIN = {
    "beginning-of-line": "\x01", "end-of-line": "\x05", "transpose-chars": "\x14", "transpose-words": "\x1bt",
    "unix-word-rubout": "\x17", "unix-line-discard": "\x15", "yank": "\x19", "set-mark": "\x00",
    "exchange-point-and-mark": "\x18\x18", "undo": "\x1f", "delete-horizontal-space": "\x1b\\",
    "kill-region": "", "copy-region-as-kill": "", "copy-backward-word": "", "copy-forward-word": "",
    "unix-filename-rubout": "", "overwrite-mode": "", "forward-backward-delete-char": "",
}  # fmt: skip
EMACS_HISTORY = {
    "previous-history": "\x10", "next-history": "\x0e", "beginning-of-history": "\x1b<",
    "end-of-history": "\x1b>", "yank-last-arg": "\x1b.", "yank-nth-arg": "\x1b\x19", "revert-line": "\x1br",
}  # fmt: skip
VI_MOTIONS = {
    "h": "backward-char", "l": "forward-char", "w": "vi-next-word", "W": "vi-next-word", "b": "vi-prev-word",
    "B": "vi-prev-word", "e": "vi-end-word", "E": "vi-end-word", "0": "beginning-of-line",
    "^": "vi-first-print", "$": "end-of-line", "|": "vi-column", "%": "vi-match",
    **dict.fromkeys("fFtT;,", "vi-char-search"),
}  # fmt: skip
VI_OPERATORS = {"d": "vi-delete-to", "c": "vi-change-to", "y": "vi-yank-to"}
VI_KILLS = {"vi-delete", "vi-rubout", *VI_OPERATORS.values()}
VI_EDITS = {
    "x": "vi-delete", "X": "vi-rubout", "~": "vi-change-case", "p": "vi-put", "P": "vi-put",
    "rZ": "vi-change-char", "D": "vi-delete-to", "u": "vi-undo", ".": "vi-redo",
}  # fmt: skip
VI_INSERTS = {
    "i": "vi-insertion-mode", "a": "vi-append-mode", "I": "vi-insert-beg", "A": "vi-append-eol",
    "s": "vi-subst", "S": "vi-subst", "C": "vi-change-to", "R": "vi-replace",
}  # fmt: skip


def invent(rng: random.Random) -> Case:
    """A random case, without its id and lines."""
    mode = rng.choice(["emacs", "emacs", "emacs", "vi", "vi"])
    history = [_sentence(rng) for _ in range(rng.choice([0, 0, 0, 3, 5]))]
    text = rng.choice(["", "", "", "  "]) + _sentence(rng) + rng.choice([""] * 9 + ["\n" + _sentence(rng)])
    keys = text.replace("\n", "\x16\n")
    spare: list[str] = []  # commands without a stock key, bound to ^X and a letter
    if mode == "emacs":
        keys += "\x1bb" * rng.randrange(5) + "\x02" * rng.randrange(3)
        commands = [_emacs(rng, text, history, spare) for _ in range(rng.randint(2, 12))]
        ending = rng.choice(["|\r", "|\r", "|\x05<\x19>\r"])
    else:
        keys += ESCAPE + rng.choice(["", "0", "0w", "2b", "3Bl", "9h"])
        commands, wanted = [], rng.randint(2, 12)
        while len(commands) < wanted:
            command = _vi(rng, text, history)
            killed = any(name in VI_KILLS for _, names in commands for name in names)
            if killed or "vi-put" not in command[1]:  # a put of nothing misplaces the cursor
                commands.append(command)
        ending = rng.choice(["i|\r", "i|\r", f"i|{ESCAPE}$p\r"])
    keys += "".join(typed for typed, _ in commands) + ending
    case = {
        "dialect": "readline",
        "mode": mode,
        "covers": sorted({name for _, names in commands for name in names}),
        "rc": "".join(f'"\\C-x{chr(ord("h") + i)}": {name}\n' for i, name in enumerate(spare)),
        "history": history,
        "keys": keys.split(PAUSE),
    }
    return {field: value for field, value in case.items() if value}


def _sentence(rng: random.Random) -> str:
    words = rng.choices(WORDS, k=rng.randint(2, 5))
    return rng.choice(VERBS) + "".join(rng.choice([" "] * 6 + ["  ", "   "]) + word for word in words)


def _fragment(rng: random.Random, history: list[str]) -> str:
    return rng.choice(re.findall(r"\w{1,3}", rng.choice(history)))


def _emacs(rng: random.Random, text: str, history: list[str], spare: list[str]) -> Command:
    roll = rng.random()
    if roll < 0.10:
        return rng.choice(INSERTS), ["self-insert"]
    if roll < 0.16:
        return "\x19" + "\x1by" * rng.randint(1, 3), ["yank", "yank-pop"]
    if history and roll < 0.24:
        more = rng.choice(["", "", "\x12", "\x7f"]) + rng.choice(["\n", "\x06", "\x05", "\x07"])
        return "\x12" + _fragment(rng, history) + more, ["reverse-search-history"]
    table = EMACS_HISTORY if history and roll < 0.45 else EMACS_COUNTED if roll < 0.72 else EMACS_PLAIN
    name, keys = rng.choice(list(table.items()))
    if not keys:
        if name not in spare:
            spare.append(name)
        keys = "\x18" + chr(ord("h") + spare.index(name))
    if name.startswith("character-search"):
        keys += rng.choice(text.replace("\n", ""))
    if table is not EMACS_COUNTED or rng.random() < 0.65:
        return keys, [name]
    return "\x1b" + rng.choice(["2", "2", "3", "4", "12", "-", "-2"]) + keys, [name, "digit-argument"]


def _motion(rng: random.Random, text: str) -> Command:
    key, name = rng.choice(list(VI_MOTIONS.items()))
    count = (
        "" if key in "0^$%" else str(rng.randint(1, 20)) if key == "|" else rng.choice(["", "", "", "2", "3"])
    )
    return count + key + (rng.choice(text.replace("\n", "")) if key in "fFtT" else ""), [name]


def _vi(rng: random.Random, text: str, history: list[str]) -> Command:
    roll = rng.random()
    move, names = _motion(rng, text)
    if roll < 0.25:
        return move, names
    if roll < 0.5:
        key, name = rng.choice(list(VI_OPERATORS.items()))
        # These letters do nothing in command mode, should the motion fail.
        typed = rng.choice(["ZZ", "qz", "Q"]) + ESCAPE if key == "c" else ""
        return key + move + typed, [name, *names]
    if roll < 0.62:
        key, name = rng.choice(list(VI_INSERTS.items()))
        return key + rng.choice(INSERTS) + ESCAPE, [name, "vi-movement-mode"]
    if roll < 0.66:
        return f"ma{move}`a", ["vi-set-mark", "vi-goto-mark", *names]
    if history and roll < 0.8:
        search = (f"/{_fragment(rng, history)}\r", ["vi-search"])
        return rng.choice(
            [("k", ["previous-history"]), ("2k", ["previous-history"]), ("j", ["next-history"]), search]
        )
    key, name = rng.choice(list(VI_EDITS.items()))
    return ("" if key in "Du." else rng.choice(["", "", "", "2", "3"])) + key, [name]
