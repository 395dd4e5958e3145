"""Asks the real editors: about fresh random cases, or about a recorded file again."""

import argparse
import asyncio
import importlib
import json
import random
from pathlib import Path

from conformance.play import describe, play, read_cases

RECORDERS = {"zsh": "zsh", "readline": "gnu_readline", "tecla": "tecla", "zoid": "zoid", "fvwm": "fvwm"}


def recorder(dialect):
    return importlib.import_module(f"conformance.recorders.{RECORDERS[dialect]}")


def fresh(dialect, count, seed):
    real, agreeing, answered = recorder(dialect), 0, 0
    for number in range(seed, seed + count):
        case = {"id": f"{dialect}/fresh/{number}", **real.invent(random.Random(number))}
        try:
            case["lines"] = real.play(case)
        except (OSError, RuntimeError, ValueError) as error:
            print(f"{case['id']}: the real editor gave no answer: {error}")
            continue
        got = asyncio.run(play(case))
        answered += 1
        agreeing += got == case["lines"]
        if got != case["lines"]:
            print(describe(case, got))
    print(f"{agreeing} of {answered} agree")


def again(path):
    cases = read_cases(path)
    for case in cases:
        if case.get("source") != "manual":
            case["lines"] = recorder(case["dialect"]).play(case)
    rows = (json.dumps(case, ensure_ascii=False, separators=(",", ":")) + "\n" for case in cases)
    path.write_text("".join(rows), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    command = commands.add_parser("fresh")
    command.add_argument("dialect", choices=RECORDERS)
    command.add_argument("--count", type=int, default=500)
    command.add_argument("--seed", type=int, default=10_000)
    command.set_defaults(run=fresh)
    command = commands.add_parser("again")
    command.add_argument("path", type=Path)
    command.set_defaults(run=again)
    arguments = vars(parser.parse_args())
    arguments.pop("run")(**arguments)
