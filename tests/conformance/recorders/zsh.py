"""Recorder for the zsh dialect: the real ZLE of zsh 5.9, reading lines with vared.

Typed lines only ever become the value of a parameter; nothing typed is run.
"""

from __future__ import annotations

import os
import random
import re
import select
import tempfile
from pathlib import Path
from typing import Any

from .terminal import Terminal

Case = dict[str, Any]
Command = tuple[str, list[str]]  # keys, and the widgets they reach

# -s turns history expansion on and -c keeps the shell from reading commands at the terminal.
# vared hides the buffer stack behind the parameter's value, so the loop pops the stack itself.
# `print -S` splits an event into words as the prompt does; `print -s` would make it one word.
# Widgets that expand words (and so could run a substitution) or build commands are disarmed.
READER = r"""
HISTSIZE=1000 KEYTIMEOUT=1
bindkey -$KEYMAP_OPTION
for line in "${(@0)$(<history)}"; do [[ -z $line ]] || print -rS -- $line; done
offered=(${=OFFERED})
compctl -C -k offered
compctl -D -k offered
zle -A .complete-word expand-or-complete
zle -A .menu-complete menu-expand-or-complete
for widget in expand-word list-expand expand-cmd-path spell-word run-help which-command; do
  zle -A .beep $widget
done
source ./rc
while true; do
  unset ZLE_VARED_ABORTED
  line= accepted=0
  IFS= read -rz -d '' line
  { vared -h -e -p '> ' line && accepted=1 } always { TRY_BLOCK_INTERRUPT=0 TRY_BLOCK_ERROR=0 }
  if (( accepted )); then
    print -rN -- "L$line" >>lines
    [[ -z $line ]] || print -rS -- $line
  elif (( ! ${+ZLE_VARED_ABORTED} )); then
    print -rN E >>lines
    exit 0
  fi
done
"""


def play(case: Case) -> list[str | None]:
    """Type the case at zsh and return the lines it read (None is end of input)."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "rc").write_bytes(case.get("rc", "").encode())
        (folder / "history").write_bytes("".join(f"{h}\0" for h in case.get("history", [])).encode())
        (folder / "lines").touch()
        env = {"KEYMAP_OPTION": case["mode"][0], "OFFERED": " ".join(case.get("words", []))}
        with Terminal(["zsh", "-fisc", READER], env, name) as terminal:
            terminal.expect(b"\x1b[?2004h")
            for index, burst in enumerate(case["keys"]):
                if index:
                    terminal.pause(0.022)
                for piece in filter(None, re.split("(\x03)", burst)):  # ^C discards unread input
                    _type(terminal, piece)
            if terminal.child.poll() not in (None, 0):
                raise ChildProcessError(f"zsh ended with status {terminal.child.returncode}")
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
    *"f(x) (a+b) [1,2] {k:[v]} end. why? ... -> && café naïve Éclair 日本語 你好".split(),
    *["'two words'", '"say hi"', "'x'", "a\\ b", "(in [the] middle)"],
]
INSERTS = ["new", "X", "a b", " ", "-", "1.5", "é", "字", "(y)", " tail", "Head "]
PAUSE = "\uffff"  # stands between two bursts while a case is being built
ESCAPE = "\x1b" + PAUSE

EMACS_COUNTED = {
    "backward-char": "\x02", "forward-char": "\x06", "backward-word": "\x1bb", "forward-word": "\x1bf",
    "beginning-of-line": "\x01", "end-of-line": "\x05", "backward-delete-char": "\x7f", "kill-line": "\x0b",
    "kill-word": "\x1bd", "backward-kill-word": "\x17", "transpose-chars": "\x14", "transpose-words": "\x1bt",
    "up-case-word": "\x1bu", "down-case-word": "\x1bl", "capitalize-word": "\x1bc", "yank": "\x19",
    "vi-goto-column": "\x1b|", "delete-char": "", "delete-word": "", "backward-delete-word": "",
    "backward-kill-line": "", "emacs-forward-word": "", "emacs-backward-word": "",
}  # fmt: skip
EMACS_PLAIN = {
    "set-mark-command": "\x00", "exchange-point-and-mark": "\x18\x18", "copy-region-as-kill": "\x1bw",
    "undo": "\x1f", "kill-whole-line": "\x15", "copy-prev-word": "\x1b\x1f", "quote-line": "\x1b'",
    "quote-region": '\x1b"', "overwrite-mode": "\x18\x0f", "vi-match-bracket": "\x18\x02",
    "vi-join": "\x18\n", "self-insert-unmeta": "\x1b\r", "kill-region": "", "redo": "",
    "gosmacs-transpose-chars": "", "vi-pound-insert": "",
}  # fmt: skip
EMACS_HISTORY = {
    "up-line-or-history": "\x10", "down-line-or-history": "\x0e", "insert-last-word": "\x1b.",
    "beginning-of-buffer-or-history": "\x1b<", "end-of-buffer-or-history": "\x1b>",
    "history-search-backward": "\x1bp", "history-search-forward": "\x1bn", "accept-and-hold": "\x1ba",
    "accept-line-and-down-history": "\x0f", "up-history": "", "up-line-or-search": "",
    "history-beginning-search-backward": "", "history-beginning-search-forward": "",
}  # fmt: skip
VI_MOTIONS = {
    "h": "vi-backward-char", "l": "vi-forward-char", "w": "vi-forward-word", "W": "vi-forward-blank-word",
    "b": "vi-backward-word", "B": "vi-backward-blank-word", "e": "vi-forward-word-end",
    "E": "vi-forward-blank-word-end", "ge": "vi-backward-word-end", "gE": "vi-backward-blank-word-end",
    "0": "vi-digit-or-beginning-of-line", "^": "vi-first-non-blank", "$": "vi-end-of-line",
    "|": "vi-goto-column", "%": "vi-match-bracket", "f": "vi-find-next-char", "F": "vi-find-prev-char",
    "t": "vi-find-next-char-skip", "T": "vi-find-prev-char-skip", ";": "vi-repeat-find",
    ",": "vi-rev-repeat-find",
}  # fmt: skip
VI_OBJECTS = {
    "iw": "select-in-word", "aw": "select-a-word", "iW": "select-in-blank-word", "aW": "select-a-blank-word",
}  # fmt: skip
VI_OPERATORS = {
    "d": "vi-delete", "c": "vi-change", "y": "vi-yank", "g~": "vi-oper-swap-case", "gU": "vi-up-case",
    "gu": "vi-down-case", ">": "vi-indent", "<": "vi-unindent",
}  # fmt: skip
VI_EDITS = {
    "x": "vi-delete-char", "X": "vi-backward-delete-char", "~": "vi-swap-case", "p": "vi-put-after",
    "P": "vi-put-before", "D": "vi-kill-eol", "Y": "vi-yank-whole-line", "J": "vi-join",
}  # fmt: skip
VI_INSERTS = {
    "i": "vi-insert", "a": "vi-add-next", "I": "vi-insert-bol", "A": "vi-add-eol", "s": "vi-substitute",
    "S": "vi-change-whole-line", "C": "vi-change-eol", "R": "vi-replace", "o": "vi-open-line-below",
    "O": "vi-open-line-above",
}  # fmt: skip
VI_LINES = {
    "k": "up-line-or-history", "j": "down-line-or-history", "-": "vi-up-line-or-history",
    "+": "vi-down-line-or-history", "gg": "beginning-of-buffer-or-history", "G": "vi-fetch-history",
}  # fmt: skip


def invent(rng: random.Random) -> Case:
    """A random case, without its id and lines."""
    mode = rng.choice(["emacs", "vi", "vi"])
    history = [_sentence(rng) for _ in range(rng.choice([0, 0, 0, 3, 5]))]
    text = "\n".join(
        rng.choice(["", "", "", "  "]) + _sentence(rng) for _ in range(rng.choice([1, 1, 1, 2, 3]))
    )
    spare: list[str] = []  # widgets without a stock key, bound to ^X and a capital
    if mode == "emacs":
        keys = text.replace("\n", "\x1b\r") + "\x1bb" * rng.randrange(5) + "\x02" * rng.randrange(3)
        commands = [_emacs(rng, history, spare) for _ in range(rng.randint(2, 12))]
        ending = rng.choice(["|\r", "|\r", "|\x05<\x19>\r"])
    else:
        keys = text.replace("\n", "\x16\n") + ESCAPE + rng.choice(["", "0", "0w", "2b", "3Bl", "9h"])
        commands, wanted = [], rng.randint(2, 12)
        while len(commands) < wanted:
            command = _vi(rng, text, history)
            selected = any(name.startswith("visual") for _, names in commands for name in names)
            if not (selected and "vi-repeat-change" in command[1]):  # zsh cannot repeat a visual change
                commands.append(command)
        ending = rng.choice(["i|\r", "i|\r", f"i|{ESCAPE}$p\r"])
    keys += "".join(typed for typed, _ in commands) + ending
    case = {
        "dialect": "zsh",
        "mode": mode,
        "covers": sorted({name for _, names in commands for name in names}),
        "rc": "".join(f"bindkey '^X{chr(ord('H') + i)}' {name}\n" for i, name in enumerate(spare)),
        "history": history,
        "keys": keys.split(PAUSE),
    }
    return {field: value for field, value in case.items() if value}


def _sentence(rng: random.Random) -> str:
    words = rng.choices(WORDS, k=rng.randint(2, 5))
    return rng.choice(VERBS) + "".join(rng.choice([" "] * 6 + ["  ", "   "]) + word for word in words)


def _fragment(rng: random.Random, history: list[str]) -> str:
    return rng.choice(re.findall(r"\w{1,3}", rng.choice(history)))


def _emacs(rng: random.Random, history: list[str], spare: list[str]) -> Command:
    roll = rng.random()
    if roll < 0.10:
        return rng.choice(INSERTS), ["self-insert"]
    if roll < 0.16:
        return "\x19" + "\x1by" * rng.randint(1, 3), ["yank", "yank-pop"]
    if history and roll < 0.24:
        more = rng.choice(["", "", "\x12", "\x7f", "\x12\x13"]) + rng.choice(
            ["\x02", "\x06", "\x05", "\x1bf"]
        )
        return "\x12" + _fragment(rng, history) + more, ["history-incremental-search-backward"]
    table = EMACS_HISTORY if history and roll < 0.5 else EMACS_COUNTED if roll < 0.78 else EMACS_PLAIN
    name, keys = rng.choice(list(table.items()))
    if not keys:
        if name not in spare:
            spare.append(name)
        keys = "\x18" + chr(ord("H") + spare.index(name))
    if table is not EMACS_COUNTED or rng.random() < 0.65:
        return keys, [name]
    count = rng.choice(["2", "3"] + ([] if name == "yank" else ["2", "4", "12", "-", "-2"]))
    prefixes = ["neg-argument" if char == "-" else "digit-argument" for char in count]
    return "".join("\x1b" + char for char in count) + keys, [name, *prefixes]


def _count(rng: random.Random) -> str:
    return rng.choice(["", "", "", "", "2", "3"])


def _motion(rng: random.Random, text: str) -> Command:
    key, name = rng.choice(list(VI_MOTIONS.items()))
    count = "" if key in "0^$%" else str(rng.randint(1, 20)) if key == "|" else _count(rng)
    return count + key + (rng.choice(text.replace("\n", "")) if key in "fFtT" else ""), [name]


def _target(rng: random.Random, text: str) -> Command:
    roll = rng.random()
    if roll < 0.25:
        key, name = rng.choice(list(VI_OBJECTS.items()))
        return rng.choice(["", "", "", "2"]) + key, [name]
    if roll < 0.4 and "\n" in text:
        return rng.choice([("j", ["down-line"]), ("k", ["up-line"])])
    return _motion(rng, text)


def _operation(rng: random.Random, text: str, visual: bool) -> Command:
    key = rng.choice(["d", "d", "c", "y", *VI_OPERATORS])
    register = rng.choice(["", "", "", "", '"a', '"b', '"A', '"_']) if key in "dcy" else ""
    target, names = _target(rng, text)
    if visual:
        start, name = rng.choice([("v", "visual-mode")] * 4 + [("V", "visual-line-mode")])
        keys, names = start + target + rng.choice(["", "", "o"]) + register + key, [name, *names]
        if key in ("g~", "gU", "gu"):
            keys = keys[: -len(key)] + key[1]
    elif rng.random() < 0.1:
        keys, names = register + _count(rng) + key + key[-1], []
    else:
        keys = register + rng.choice(["", "", "", "", "2"]) + key + target
    if key == "c":  # these letters do nothing in command mode, should the motion fail
        keys += rng.choice(["ZZ", "qz", "Q", ""]) + ESCAPE
    return keys, [VI_OPERATORS[key], *names, *(["vi-set-buffer"] if register else [])]


def _vi(rng: random.Random, text: str, history: list[str]) -> Command:
    weights = {"move": 22, "operate": 24, "visual": 9, "edit": 14, "insert": 9, "other": 18}
    weights |= {"line": 12 if history or "\n" in text else 0, "search": 8 if history else 0}
    kind = rng.choices(list(weights), list(weights.values()))[0]
    if kind == "move":
        return _motion(rng, text)
    if kind in ("operate", "visual"):
        return _operation(rng, text, kind == "visual")
    if kind == "edit":
        key, name = rng.choice(list(VI_EDITS.items()))
        return ("" if key in "DJ" else _count(rng)) + key, [name]
    if kind == "insert":
        key, name = rng.choice(list(VI_INSERTS.items()))
        erase, names = rng.choice(
            [("", [])] * 5 + [("\x7f", ["vi-backward-delete-char"]), ("\x17", ["vi-backward-kill-word"])]
        )
        return key + rng.choice(INSERTS) + erase + ESCAPE, [name, "vi-cmd-mode", *names]
    if kind == "line":
        key = rng.choice(["k", "k", *VI_LINES])
        return key, [VI_LINES[key]]
    if kind == "search":
        again, names = rng.choice([("", []), ("n", ["vi-repeat-search"]), ("N", ["vi-rev-repeat-search"])])
        return f"/{_fragment(rng, history)}\r{again}", ["vi-history-search-backward", *names]
    move, names = _motion(rng, text)
    return rng.choice([
        (".", ["vi-repeat-change"]),
        (move + _count(rng) + ".", [*names, "vi-repeat-change"]),
        ("u", ["undo"]),
        ("uu\x12", ["undo", "redo"]),
        (_count(rng) + "r" + rng.choice("Zqé"), ["vi-replace-chars"]),
        ('"' + rng.choice("aab01") + "p", ["vi-set-buffer", "vi-put-after"]),
        (f"ma{move}{rng.choice(['', 'd', 'y'])}`a", ["vi-set-mark", "vi-goto-mark", *names]),
        (f"v{move}p{ESCAPE}", ["visual-mode", "put-replace-selection", *names]),
    ])  # fmt: skip
