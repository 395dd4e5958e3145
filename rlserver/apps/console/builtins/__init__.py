"""The commands that every console starts with."""

from __future__ import annotations

from typing import Any

from rlserver.apps.console.builtins import basics, log, memory, profile, program, tasks, threads, workers
from rlserver.apps.console.builtins import key_bindings as keys
from rlserver.apps.console.builtins.help import Help
from rlserver.apps.console.function import Function
from rlserver.apps.console.tree import Command


def add_all(root: Command, namespace: dict[str, Any] | None) -> None:
    commands: dict[str, Command] = {
        "help": Help(root),
        "history": Function(basics.history, pager=True),
        "who": Function(basics.who),
        "wall": Function(basics.wall),
        "kick": Function(basics.kick),
        "status": Function(program.status),
        "tasks": Function(tasks.listing, pager=True),
        "tasks list": Function(tasks.listing, pager=True),
        "tasks stack": Function(tasks.stack, pager=True, complete={"task": tasks.candidates}),
        "tasks cancel": Function(tasks.cancel, complete={"task": tasks.candidates}),
        "threads": Function(threads.listing, pager=True),
        "stalls": Function(threads.stalls, pager=True),
        "stalls on": Function(threads.stalls_on),
        "stalls off": Function(threads.stalls_off),
        "memory": Function(memory.memory, pager=True),
        "memory trace on": Function(memory.trace_on),
        "memory trace off": Function(memory.trace_off),
        "profile": Function(profile.profile, pager=True),
        "debug": Function(program.debug),
        "debug last": Function(program.debug_last),
        "workers": Function(workers.listing),
        "worker": workers.InWorker(),
        "all": workers.InAllWorkers(),
        "log": Function(log.follow, complete={"logger": log.logger_names}),
        "log off": Function(log.stop),
        "python": program.Python(namespace),
        "keys": Function(keys.describe),
        "keys show": Function(keys.show, pager=True),
        "keys import": Function(keys.import_),
        "keys switch": Function(keys.switch, complete={"choices": keys.CHOICES}),
        "keys reset": Function(keys.reset),
        "bindkey": keys.EditorCommand("List or change key bindings, as in zsh."),
        "zle": keys.EditorCommand("List or change the editor's widgets, as in zsh."),
        "set": Function(keys.set_, complete={"option": keys.option_names}),
        "exit": Function(basics.exit_),
    }
    for name in ("kick", "memory", "profile", "debug"):  # Those under them need it too.
        commands[name].needs = ["eval"]
    taken = set(root.children)  # A command of the program's replaces all the built-in ones under its name.
    for name, command in commands.items():
        command.builtin, command.origin = True, "built in"
        if name.split()[0] not in taken:
            root.add(name, command)
