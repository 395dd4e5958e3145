"""libtecla 1.6.3: type a case at gl_get_line() and report the lines it returned."""

from __future__ import annotations

import json
import os
import random
import re
import select
import sys
import tempfile
from pathlib import Path

from .terminal import Terminal

APPLICATION = r"""
import ctypes as c, json, termios
case = json.load(open("case.json"))
lib, P, S, I = c.CDLL("libtecla.so.1"), c.c_void_p, c.c_char_p, c.c_int
lib.new_GetLine.restype, lib.gl_get_line.restype = P, S
modes = termios.tcgetattr(0)  # between two lines the tty must neither edit nor send signals
modes[0] &= ~termios.ICRNL
modes[3] &= ~(termios.ICANON | termios.ECHO | termios.ISIG | termios.IEXTEN)
termios.tcsetattr(0, termios.TCSANOW, modes)

@c.CFUNCTYPE(I, P, P, S, I)
def complete(matches, _, line, end):
    start = line.rfind(b" ", 0, end) + 1
    for word in map(str.encode, case.get("words", [])):
        if word.startswith(line[start:end]):
            lib.cpl_add_completion(P(matches), line, start, end, word[end - start:], b"", b" ")
    return 0

editor = P(lib.new_GetLine(c.c_size_t(2048), c.c_size_t(65536)))
lib.gl_configure_getline(editor, b"edit-mode " + case["mode"].encode(), None, b"teclarc")
lib.gl_customize_completion(editor, None, complete)
for entry in case.get("history", []):
    lib.gl_append_history(editor, entry.encode())
with open("lines", "w", buffering=1) as out:
    while (line := lib.gl_get_line(editor, b"ready> ", None, -1)) is not None:
        print(json.dumps(line.decode("latin-1").removesuffix("\n")), file=out)
    print("null", file=out)
"""


def press(terminal: Terminal, keys: bytes) -> None:
    """Like `Terminal.send`, but sure that a busy kernel has handed the keys over before waiting."""
    os.write(terminal.master, keys)
    select.select([terminal.slave], [], [], 0)
    terminal.settle()


def play(case: dict) -> list[str | None]:
    if re.search("[\x03\x1a\x1c]", "".join(case["keys"])):
        raise ValueError("signal keys are never typed")
    with tempfile.TemporaryDirectory() as home:
        Path(home, "case.json").write_text(json.dumps(case))
        Path(home, "teclarc").write_text(case.get("rc", ""))
        with Terminal([sys.executable, "-I", "-S", "-c", APPLICATION], {"LANG": "C"}, home) as terminal:
            terminal.expect(b"ready> ")
            for burst in case["keys"]:  # tecla has no key timeout to wait for
                press(terminal, burst.encode("ascii"))
            if terminal.child.poll():
                raise RuntimeError(f"libtecla died: {bytes(terminal.output[-200:])!r}")
        return [json.loads(line) for line in Path(home, "lines").read_text().splitlines()]


WORDS = "grep Makefile src_dir tar xzvf HTTP port8080 printf Hello world build *log tmp cache".split()
GAPS = [" ", " ", " ", "  ", ", ", "-", "/", ".", " = ", "; "]

# Keys -> the functions they exercise. {n} is an optional count, {c} a character to find and
# {t} some text. Each step steers round the library's bugs (see the notes): emacs word commands
# start from the head of a word, a yank follows its own kill, and `r` ends with a jump.
EMACS = {
    "{n}\x02": "cursor-left",
    "\x01{n}\x06": "beginning-of-line cursor-right",
    "\x05": "end-of-line",
    "{n}\x1b[D": "cursor-left",
    "{n}\x1bb": "backward-word",
    "\x01{n}\x1bf": "forward-word",
    "{n}\x7f": "backward-delete-char",
    "\x1bb{n}\x04": "del-char-or-list-or-eof",
    "\x1bb{n}\x1bd": "forward-delete-word",
    "{n}\x1b\x7f": "backward-delete-word",
    "\x1bb{n}\x1bu": "upcase-word",
    "\x1bb{n}\x1bl": "downcase-word",
    "{n}\x1bc": "capitalize-word",
    "\x14": "transpose-chars",
    "{t}": "",
    "{n}+": "digit-argument",
    "\x1bi{t}\x1bi": "insert-mode",
    "{t}\x1bb\x0b\x01{n}\x19": "kill-line yank",
    "\x15{t} \x19": "delete-line yank",
    "{t}{n}\x1b\x08\x05\x19": "backward-delete-word yank",
    "\x00{n}\x1bb\x17": "set-mark kill-region",
    "{t}\x00{n}\x1bb\x1bw\x05\x19": "set-mark copy-region-as-kill yank",
    "\x00{n}\x1bb\x18\x18": "set-mark exchange-point-and-mark",
}
VI = {
    "{n}h": "cursor-left",
    "{n}l": "cursor-right",
    "{n}w": "forward-to-word",
    "{n}b": "backward-word",
    "{n}e": "forward-word",
    "$": "end-of-line",
    "1{n}|": "goto-column",
    "0%": "find-parenthesis",
    "{n}f{c}": "forward-find-char",
    "{n}t{c}": "forward-to-char",
    "{n}T{c}": "backward-to-char",
    "F{c}{n};": "backward-find-char repeat-find-char",
    "2f{c},": "forward-find-char invert-refind-char",
    "{n}x": "forward-delete-char",
    "{n}X": "backward-delete-char",
    "{n}dw": "forward-delete-word",
    "{n}db": "backward-delete-word",
    "{n}df{c}": "forward-delete-find",
    "{n}dF{c}": "backward-delete-find",
    "dt{c}": "forward-delete-to",
    "dT{c}": "backward-delete-to",
    "1{n}d|": "delete-to-column",
    "D": "kill-line",
    "d0": "backward-kill-line",
    "{n}~": "change-case",
    "{n}r{c}0w": "vi-replace-char",
    "i{t}\x1b": "vi-insert",
    "a{t}\x1b": "vi-append",
    "I{t} \x1b": "vi-insert-at-bol",
    "A {t}\x1b": "vi-append-at-eol",
    "R{t}\x1b": "vi-overwrite",
    "{n}s{t}\x1b": "vi-forward-change-char",
    "{n}cw{t}\x1b": "vi-forward-change-word",
    "{n}cb{t}\x1b": "vi-backward-change-word",
    "C{t}\x1b": "vi-change-rest-of-line",
    "{n}yw$p": "forward-copy-word append-yank",
    "{n}ylb{n}P": "forward-copy-char yank",
    "xp": "forward-delete-char append-yank",
    "{n}dwu0": "forward-delete-word vi-undo",
    "{n}xw.": "forward-delete-char vi-repeat-change",
    "cw{t} \x1bw.": "vi-forward-change-word vi-repeat-change",
}
RECALL = {"\x10": "up-history", "\x10\x10\x0e": "up-history down-history", "\x1b<": "beginning-of-history"}


def sentence(rng: random.Random) -> str:
    words = rng.sample(WORDS, rng.randint(5, 8))
    bracketed = rng.randrange(1, len(words))
    words[bracketed] = f"({words[bracketed]})"
    return words[0] + "".join(rng.choice(GAPS) + word for word in words[1:])


def invent(rng: random.Random) -> dict:
    vi = rng.random() < 0.55
    case: dict = {"dialect": "tecla", "mode": "vi" if vi else "emacs"}
    text = sentence(rng)
    keys, covers = text + "\x1b" * vi, ""
    if rng.random() < 0.25:
        case["history"] = [sentence(rng) for _ in range(3)]
        recall, covers = rng.choice(list(RECALL.items()))
        keys = text + recall
    keys += rng.choice(["", "0", "3b", "9|"] if vi else ["", "\x01", "\x1b3\x1bb", "\x1b9\x02"])
    for step, names in rng.choices(list((VI if vi else EMACS).items()), k=rng.randint(2, 6)):
        count = rng.choice(["", "", "2", "3", "4"])
        count = count if vi or not count else "\x1b" + count
        keys += step.format(n=count, c=rng.choice(text), t=rng.choice(WORDS))
        covers += " " + names
    case["covers"] = sorted(set(covers.split()))
    case["keys"] = re.split("(?<=\x1b)", keys + "i|\r") if vi else [keys + "|\r"]
    return case
