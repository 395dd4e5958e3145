"""`bindkey`: list, make and remove key bindings and keymaps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from shlex import quote

from rlserver.editor.api.flags import check_count, for_each, one_of, parse_flags
from rlserver.editor.dialect import UnknownWidget
from rlserver.editor.dispatch import find_widget
from rlserver.editor.engine import Engine
from rlserver.editor.input.keymap import (
    BEYOND_ASCII,
    SAFE,
    SELF_INSERT,
    UNDEFINED,
    Binding,
    Call,
    Keymap,
    Macro,
)
from rlserver.editor.input.notation import parse_keys, quoted_keys
from rlserver.editor.input.queue import ESC

_SELECTED = {"e": "emacs", "v": "viins", "a": "vicmd", "": "main"}
_META_RANGE = "\x80", "\xff"


def bindkey(engine: Engine, argv: Sequence[str]) -> str:
    """Returns what the command prints. Raises ValueError."""
    flags, arguments = parse_flags(argv, "evaM:ldDANmrsLRp")
    selection, operation = one_of(flags, "evaM", "keymap"), one_of(flags, "ldDANmrs", "operation")
    if operation and operation in "ldDAN":
        if selection:
            raise ValueError(f"a keymap cannot be selected with -{operation}")
        return "".join(f"{line}\n" for line in _manage_keymaps(engine, operation, flags, arguments))
    name = flags["M"] if selection == "M" else _SELECTED[selection]
    keymap = engine.keymaps[name]
    if selection in ("e", "v"):
        engine.keymaps.link(name, "main")
    if operation == "m":
        check_count(arguments, "m", 0, 0)
        engine.keymaps.bind(name, _meta_bindings(engine, keymap))
    elif operation == "r":
        check_count(arguments, "r", 1)
        engine.keymaps.bind(
            name, {keys: None for text in arguments for keys in sequences_of(text, flags, keymap)}
        )
    elif operation or len(arguments) > 1:
        _bind(engine, name, flags, arguments)
    elif arguments or selection not in ("e", "v"):
        return "".join(f"{line}\n" for line in _list(name, keymap, flags, arguments))
    return ""


def _manage_keymaps(engine: Engine, operation: str, flags: dict[str, str], names: list[str]) -> list[str]:
    keymaps = engine.keymaps
    if operation == "l":
        shown = [name for name in names or keymaps if keymaps[name]]
        return list(_keymap_commands(engine, shown)) if "L" in flags else shown
    if operation == "d":
        check_count(names, "d", 0, 0)
        engine.reset_keymaps()
    elif operation == "D":
        check_count(names, "D", 1)
        for_each(names, keymaps.delete)
    elif operation == "A":
        check_count(names, "A", 2, 2)
        keymaps.link(*names)
    else:
        check_count(names, "N", 1, 2)
        keymaps.create(*names)
    return []


def _keymap_commands(engine: Engine, names: list[str]) -> Iterator[str]:
    """Keymaps are made before the links to them, so that the lines read back in."""
    first_names: dict[int, str] = {}
    for name in sorted(engine.keymaps, key=lambda name: (name == "main", name not in engine.dialect.keymaps)):
        first_names.setdefault(id(engine.keymaps[name]), name)
    origins = {name: first_names[id(engine.keymaps[name])] for name in names if name != SAFE}
    yield from (f"bindkey -N {quote(name)}" for name, origin in origins.items() if origin == name)
    yield from (f"bindkey -A {quote(old)} {quote(new)}" for new, old in origins.items() if old != new)


def sequences_of(text: str, flags: dict[str, str], keymap: Keymap) -> list[str]:
    """The sequences that one argument stands for."""
    keys = parse_keys(text)
    if "p" in flags:
        if "R" in flags:
            raise ValueError("-p and -R cannot be used together")
        return [bound for bound in keymap.bindings if bound.startswith(keys) and bound != keys]
    if "R" not in flags:
        return [keys]
    ends = keys[0::2] if len(keys) == 3 and keys[1] == "-" else keys
    if len(ends) != 2 or not 0 <= ord(ends[1]) - ord(ends[0]) < 256:
        raise ValueError(f"malformed key range: {text}")
    if tuple(ends) == _META_RANGE:
        return [BEYOND_ASCII]
    return [chr(code) for code in range(ord(ends[0]), ord(ends[1]) + 1)]


def _bind(engine: Engine, name: str, flags: dict[str, str], arguments: list[str]) -> None:
    if len(arguments) % 2 or not arguments:
        raise ValueError("keys and what they are bound to come in pairs")
    unknown = None
    for text, target in zip(arguments[::2], arguments[1::2], strict=True):
        keys = sequences_of(text, {"R": ""} if "R" in flags else {}, engine.keymaps[name])
        if "s" in flags:
            engine.keymaps.bind(name, dict.fromkeys(keys, Macro(parse_keys(target))))
        elif find_widget(engine, target):
            engine.keymaps.bind(name, dict.fromkeys(keys, None if target == UNDEFINED else target))
        else:
            unknown = UnknownWidget(target, {name: keys})
    if unknown:
        raise unknown


def _meta_bindings(engine: Engine, keymap: Keymap) -> dict[str, Binding | None]:
    escaped = engine.dialect.keymaps["emacs"].bindings.items()
    meta = {chr(ord(keys[1]) | 0x80): bound for keys, bound in escaped if len(keys) == 2 and keys[0] == ESC}
    return {key: bound for key, bound in meta.items() if keymap.get(key) in (None, SELF_INSERT)}


def _list(name: str, keymap: Keymap, flags: dict[str, str], arguments: list[str]) -> Iterator[str]:
    if "p" in flags and not arguments:
        raise ValueError("-p needs a prefix")
    chosen = sequences_of(arguments[0], flags, keymap) if arguments else keymap.bindings
    runs = list(_runs(keymap, sorted(chosen)))
    if keymap.beyond_ascii and not arguments:
        runs.append((*_META_RANGE, keymap.beyond_ascii))
    selection = {"main": "", "vicmd": " -a"}.get(name, f" -M {quote(name)}")
    for first, last, bound in runs:
        keys = quoted_keys(first) if first == last else f"{quoted_keys(first)}-{quoted_keys(last)}"
        if (first, last) == _META_RANGE:
            keys = r'"\M-^@"-"\M-^?"'
        if isinstance(bound, Macro):
            target = quoted_keys(bound.text)
        else:
            target = quote(bound.widget if isinstance(bound, Call) else bound)
        options = (" -R" if first != last else "") + (" -s" if isinstance(bound, Macro) else "") + selection
        prefix = f"bindkey{options}{' --' if first.startswith('-') else ''} " if "L" in flags else ""
        yield f"{prefix}{keys} {target}"


def _runs(keymap: Keymap, sequences: list[str]) -> Iterator[tuple[str, str, Binding]]:
    """Neighbouring single keys with one binding are shown as a range."""
    run: tuple[str, str, Binding] | None = None
    for keys in sequences:
        bound = keymap.get(keys) or UNDEFINED
        if run and run[2] == bound and len(keys + run[1]) == 2 and ord(keys) == ord(run[1]) + 1:
            run = run[0], keys, bound
            continue
        if run:
            yield run
        run = keys, keys, bound
    if run:
        yield run
