"""FvwmConsoleC.pl: type a case at it and report what reached a mock FvwmConsole."""

from __future__ import annotations

import os
import random
import re
import socket
import tempfile
from pathlib import Path

from .tecla import press
from .terminal import Terminal

KEY_TIMEOUT = 0.13  # the script takes whatever follows ESC within 0.1 seconds for one key
UNBOUND = b"\x1d"
LAUNCH = "stty -icanon -echo -isig -iexten && exec perl FvwmConsoleC.pl"


def script() -> bytes:
    """The script's text, less what Perl 5.22 outlawed and less its use of the system console."""
    installed = sorted(Path("/usr/libexec/fvwm2").glob("*/FvwmConsoleC.pl"))
    path = os.environ.get("FVWM_CONSOLE_PL") or (installed[-1] if installed else None)
    if path is None:
        raise FileNotFoundError("install fvwm or set FVWM_CONSOLE_PL")
    text = re.sub(rb"defined (?=[%@])", b"", Path(path).read_bytes())
    return text.replace(b"/dev/console", b"no-console")


def play(case: dict) -> list[str | None]:
    rc = case.get("rc", "")
    if "execute" in rc:
        raise ValueError("the undocumented function 'execute' would run the typed line")
    with tempfile.TemporaryDirectory() as home, socket.socket(socket.AF_UNIX) as server:
        Path(home, "FvwmConsoleC.pl").write_bytes(script())
        entries = [f"push @main::Hist, pack 'H*', '{e.encode().hex()}';\n" for e in case.get("history", [])]
        padding = "\n" * 100  # it keeps the last 100 rows of this file and dies if there are fewer
        Path(home, ".FvwmConsole-History0").write_text(padding + "".join(entries) + "1;\n")
        server.settimeout(10)
        server.bind(f"{home}/.FvwmConsole-Socket")
        server.listen()
        env = {"LANG": "C", "FVWM_USERDIR": home, "PERL_HASH_SEED": "0"}
        with Terminal(["sh", "-c", LAUNCH], env, home) as terminal, server.accept()[0] as console:
            config = re.sub(r"(?m)^(\*FvwmConsole):\s*", r"\1", rc)  # as fvwm hands it to a module
            console.sendall(f"{config}\n_C_Config_Line_End_\n".encode())
            terminal.expect(b"\x1b[K")
            for piece in re.findall(r"\x1b\[[A-D]|\x1b.|[^\x1b]+", "".join(case["keys"]), re.S):
                if len(piece) != 2 or piece[0] != "\x1b":
                    press(terminal, piece.encode("ascii"))
                elif piece[1] in "<>." or "\\e" + piece[1] in rc:
                    press(terminal, piece.encode("ascii"))
                    terminal.pause(KEY_TIMEOUT)
                else:  # cases spell Meta-x as ESC x; the script wants the eighth bit
                    press(terminal, bytes([ord(piece[1]) | 0x80]))
            press(terminal, UNBOUND)  # once this is read, every finished line has been sent
            status = terminal.child.poll()
            if status:
                raise RuntimeError(f"the script died: {bytes(terminal.output[-200:])!r}")
            console.shutdown(socket.SHUT_RD)
            received = console.makefile("rb").read().decode("latin-1")
    lines: list[str | None] = [entry.removesuffix("\n") for entry in received.split("\0")[:-1]]
    return [*lines, None] if status == 0 else lines


WORDS = "Style Move Resize Focus GotoPage xterm Sticky NoTitle 100p -20 Next (Iconic) Raise".split()
GAPS = [" ", " ", " ", "  ", ", ", "-", "/"]

# Keys -> the functions they exercise; {t} is a word. There are no counts, so steps are repeated.
STEPS = {
    "\x01": "bol",
    "\x05": "eol",
    "\x02": "prev_char",
    "\x06": "next_char",
    "\x1b[D": "prev_char",
    "\x1b[C": "next_char",
    "\x1bb": "prev_word",
    "\x1bf": "next_word",
    "\x08": "bs",
    "+\x02\x02\x04": "del_char",
    "\x17": "del_back_word",
    "\x1bd": "del_forw_word",
    "\x0b": "del_forw_line",
    "\x15{t} {t}": "del_line",
    "{t} ": "ins_char",
    "\x11\x01": "quote",
}
WITH_HISTORY = {" \x1b.": "ins_last_word", " \x1b2": "ins_nth_word", " \x1b3": "ins_nth_word"}
RECALL = {"\x10": "prev_line", "\x10\x10\x0e": "prev_line next_line", "\x1b<": "boh_ign_mode", "": ""}


def sentence(rng: random.Random) -> str:
    first, *rest = rng.sample(WORDS, rng.randint(5, 8))
    return first + " " + "".join(word + rng.choice(GAPS) for word in rest).rstrip(" ,-/")


def invent(rng: random.Random) -> dict:
    case: dict = {"dialect": "fvwm", "mode": "emacs"}
    keys, covers, steps = sentence(rng), "", STEPS
    if rng.random() < 0.35:
        case["history"] = [sentence(rng) for _ in range(3)]
        recall, covers = rng.choice(list(RECALL.items()))
        keys, steps = keys + recall, STEPS | WITH_HISTORY
    keys += "\x1bb" * rng.randint(0, 4)
    for step, names in rng.choices(list(steps.items()), k=rng.randint(2, 6)):
        keys += step.format(t=rng.choice(WORDS)) * rng.choice([1, 1, 2, 3])
        covers += " " + names
    return case | {"covers": sorted(set(covers.split())), "keys": [keys + "|\r"]}
