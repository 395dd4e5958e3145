"""Reading an rc file in any dialect. Keys that cannot work keep their defaults, and the user is told."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

from rlserver._util.text import printable
from rlserver.editor.dialect import RcReport
from rlserver.editor.dispatch import find_widget
from rlserver.editor.engine import MODES, Engine
from rlserver.editor.input.keymap import BEYOND_ASCII, Binding, Call, Keymap, Macro
from rlserver.editor.input.notation import key_name

_MOST_NAMED = 40
_NEXT_NOTE = "\nskipped: "


def read(engine: Engine, text: str, name: str) -> RcReport:
    """Obey an rc file of the engine's dialect."""
    keymaps = engine.keymaps
    before = {title: keymaps[title] for title in keymaps}
    journal = keymaps.journal = []
    try:
        report = engine.dialect.read_rc(engine, text.removeprefix("\ufeff").replace("\r\n", "\n"), name)
    finally:
        keymaps.journal = None
    removed = set()
    for awaited in report.awaited:
        for title, sequences in awaited.keys.items():
            for keys in sequences:
                if (
                    title in keymaps
                    and keymaps[title].get(keys) is None
                    and _restore(engine, before, title, keys)
                ):
                    removed.add(key_name(keys))
    taken, refused, entering = set(), {}, []
    for title, keys in dict.fromkeys(journal):
        binding = keymaps[title].get(keys) if title in keymaps and keys != BEYOND_ASCII else None
        if binding is None or key_name(keys) in (*removed, *report.refused):
            continue
        if (needs := _missing_permission(engine, binding)) is None:
            taken.add((key_name(keys), binding))
        elif title not in before or before[title].get(keys) != binding:
            refused[key_name(keys)] = f"`{str(binding).lstrip('.')}` needs --allow {needs}"
            _restore(engine, before, title, keys)
        if isinstance(binding, Macro) and ("\r" in binding.text or "\n" in binding.text):
            entering.append(key_name(keys))
    report.keys, report.refused, report.entering = len(taken), report.refused | refused, sorted(set(entering))
    report.taken = max(report.taken - len(removed) - len(refused), min(len(taken), 1))
    return report


def _missing_permission(engine: Engine, binding: Binding) -> str | None:
    widget = None if isinstance(binding, Call | Macro) else find_widget(engine, binding)
    return widget.needs if widget and widget.needs and not engine.host.allows(widget.needs) else None


def _restore(engine: Engine, before: Mapping[str, Keymap], title: str, keys: str) -> bool:
    """Give a key back the binding that it had before the file. False if it had none."""
    if title == "main":
        title = MODES["vi" if engine.vi_mode else "emacs"]
    if title not in before or title not in engine.keymaps or (binding := before[title].get(keys)) is None:
        return False
    with suppress(ValueError):  # The file may have linked the name to a protected keymap.
        engine.keymaps.bind(title, {keys: binding})
    return True


def not_taken(engine: Engine, report: RcReport) -> list[str]:
    """Each key that does not do what the file asked, with the reason."""
    missing = [
        f"{key_name(next(iter(sequences), ''))} (`{each.widget[:80]}` {each.reason})"
        for each in report.awaited
        if each.widget not in engine.widgets
        for sequences in each.keys.values()
    ]
    return list(dict.fromkeys(missing + [f"{key} ({reason})" for key, reason in report.refused.items()]))


def summarise(engine: Engine, report: RcReport) -> str:
    """Such as "41 keys taken, vi mode. Not taken: Ctrl-G (...)". It holds nothing but what concerns keys."""
    mode = "vi" if engine.vi_mode else "emacs"
    text = f"{report.keys} key{'' if report.keys == 1 else 's'} taken, {mode} mode."
    if missing := not_taken(engine, report):
        text += f" Not taken: {_some(missing, ', ')}."
    if report.entering:
        text += f"\nThese macros press Enter, and so send the whole line: {_some(report.entering, ', ')}."
    return text + (f"\nskipped: {_some(report.notes, _NEXT_NOTE)}" if report.notes else "")


def _some(items: list[str], separator: str) -> str:
    more = [f"and {len(items) - _MOST_NAMED} more"] if len(items) > _MOST_NAMED else []
    return separator.join([printable(item, 200) for item in items[:_MOST_NAMED]] + more)
