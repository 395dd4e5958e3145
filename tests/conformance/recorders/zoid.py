"""Term::ReadLine::Zoid 0.07: type a case at readline() and report what it returned."""

from __future__ import annotations

import random
import re
import tempfile
from pathlib import Path

from .tecla import press
from .terminal import Terminal

KEY_TIMEOUT = 0.07  # Zoid gives a lone ESC 0.05 seconds

APPLICATION = r"""
use Term::ReadLine; use Term::ReadLine::Zoid; use Term::ReadLine::Zoid::ViCommand;
sub rows { open my $file, '<', shift or die $!; map { chomp; pack 'H*', $_ } <$file> }
$SIG{INT} = 'IGNORE';
for my $runs_things (qw(shell eval bindkey sigtstp vi_V)) {
    *{"Term::ReadLine::Zoid::ViCommand::$runs_things"} = sub { die "refused: $runs_things" };
}
my $editor = Term::ReadLine::Zoid->new('oracle');
my @words = rows('words');
$editor->Attribs->{completion_function} = sub { my $stem = shift; grep { !index $_, $stem } @words };
$editor->SetHistory([rows('history')]);
$editor->reset;
$editor->switch_mode('command');
for my $row (rows('rc')) {  # no regex here: set() would pick up a stale $1
    my ($command, $argument) = split ' ', $row, 2;
    grep { $_ eq $command } qw(set alias bindchr) or die "bad rc line: $row";
    $editor->$command($argument);
}
open my $out, '>', 'lines' or die $!;
while (defined(my $line = $editor->readline('ready> '))) { syswrite $out, unpack('H*', $line) . "\n" }
syswrite $out, "EOF\n";
"""


def play(case: dict) -> list[str | None]:
    with tempfile.TemporaryDirectory() as home:
        tables = {name: case.get(name, []) for name in ("history", "words")}
        for name, rows in {**tables, "rc": case.get("rc", "").splitlines()}.items():
            Path(home, name).write_text("".join(row.encode("ascii").hex() + "\n" for row in rows))
        with Terminal(["perl", "-e", APPLICATION], {"LANG": "C", "PAGER": "cat"}, home) as terminal:
            terminal.expect(b"ready> ")
            for burst in case["keys"]:
                # Zoid cooks the tty between keys and swallows type-ahead after a line,
                # so a control character goes only when it is waiting for one.
                for piece in re.findall(r"[ -~]+|\x1b\[[A-D]|\x1b.|.", burst, re.S):
                    press(terminal, piece.encode("ascii"))
                if burst.endswith("\x1b"):
                    terminal.pause(KEY_TIMEOUT)
            if terminal.child.poll():
                raise RuntimeError(f"Zoid died: {bytes(terminal.output[-200:])!r}")
        rows = Path(home, "lines").read_text().splitlines()
        return [None if row == "EOF" else bytes.fromhex(row).decode("latin-1") for row in rows]


WORDS = "print Dumper while STDIN chomp split port8080 keys Hello world strict join open close".split()
GAPS = [" ", " ", " ", "  ", ", ", "-", "/", "::", " = ", "; "]

# Keys -> what they exercise. {n} is an optional count, {c} a letter to find, {t} a word and
# {s} a sentence. Zoid lets the command-mode cursor slip past the last character (see the notes),
# so every command starts near the head of a long line and a put ends with a jump.
INSERTING = {
    "\x01{t} ": "beginning_of_line",
    "\x05 {t}": "end_of_line",
    "\x05\x02\x02\x02\x06+": "backward_char forward_char",
    "{t}\x7f\x08": "backward_delete_char",
    "\x01\x06\x04": "delete_char_or_eof",
    "\x05\x17": "unix_word_rubout",
    "\x05\x1b[D\x1b[D\x0b": "kill_line",
    "\x15{s}": "unix_line_discard",
}
ANCHORS = ["0", "^", "7|", "12|", "0w", "^2w", "^3w", "0e"]
COMMANDS = {
    **{"{n}" + key: key for key in "hlwWeEbBx~"},
    **{"{n}" + key + "{c}": key for key in "fFtTr"},
    **{"{n}d" + key: "d " + key for key in "hlwebB"},
    **{"{n}c" + key + "{t}\x1b": "c " + key for key in "lweb"},
    **{key + "{t}\x1b": key for key in "iaIA"},
    "f{c}{n};": "f ;",
    "2f{c},": "f ,",
    "4l{n}X": "X",
    "d0": "d 0",
    "DA{s}\x1b": "D A",
    "C{s}\x1b": "C",
    "S{s}\x1b": "S",
    "{n}yw0{n}P0": "y P",
    "{n}ye$p^": "y p $",
    "Y0P0w": "Y P",
    "xp0e": "x p",
    "{n}dwu": "d u",
    "x2xuu": "x u",
    "{n}xw.": "x .",
    "dw{n}.": "d .",
}
RECALL = {"\x10": "previous_history", "\x10\x10\x0e": "previous_history next_history", "\x1b2kA": "k"}


def sentence(rng: random.Random) -> str:
    first, *rest = rng.sample(WORDS, rng.randint(11, 13))
    return first + "".join(rng.choice(GAPS) + word for word in rest)


def invent(rng: random.Random) -> dict:
    case: dict = {"dialect": "zoid", "mode": "vi"}
    total = rng.randint(2, 6)
    inserting = rng.choice([0, 0, 1, 2])
    steps = rng.choices(list(INSERTING.items()), k=inserting)
    if rng.random() < 0.25:
        case["history"] = [sentence(rng) for _ in range(3)]
        steps.insert(0, rng.choice(list(RECALL.items())))
    steps.append(("\x1b", ""))
    for step, names in rng.choices(list(COMMANDS.items()), k=total - inserting):
        steps.append((rng.choice(ANCHORS) + step, names))
    # R leaves overwriting on for the rest of the line, so it can only come last.
    steps.append(("0wR{t}", "R") if rng.random() < 0.08 else ("i", ""))
    keys = sentence(rng)
    for step, _ in steps:
        count = rng.choice(["", "", "2", "3"])
        keys += step.format(n=count, c=rng.choice("eilnoprst"), t=rng.choice(WORDS), s=sentence(rng))
    case["covers"] = sorted({name for _, names in steps for name in names.split()})
    case["keys"] = re.split(r"(?<=\x1b)(?!\[)", keys + "|\r")
    return case
