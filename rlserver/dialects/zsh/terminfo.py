"""The keys that a `.zshrc` names as `$terminfo[...]` and `$key[...]`."""

from __future__ import annotations

from rlserver.editor.input.queue import SPELLINGS

_CAPABILITIES = {
    "kcuu1": "up", "kcud1": "down", "kcuf1": "right", "kcub1": "left", "khome": "home", "kend": "end",
    "kich1": "insert", "kdch1": "delete", "kpp": "page-up", "knp": "page-down", "kcbt": "back-tab",
}  # fmt: skip
_MODIFIED = ("UP", "DN", "RIT", "LFT", "HOM", "END", "DC")
_OTHER_CAPABILITIES = {
    "kbs": "\x7f", "kent": "\x1bOM", "kf1": "\x1bOP", "kf2": "\x1bOQ", "kf3": "\x1bOR", "kf4": "\x1bOS",
    **{f"kf{number}": f"\x1b[{code}~" for number, code in enumerate((15, 17, 18, 19, 20, 21, 23, 24), 5)},
    **{
        f"k{name}{modifier}".removesuffix("2"): f"\x1b[{start};{modifier}{final}"
        for name, start, final in zip(_MODIFIED, "1111113", "ABCDHF~", strict=True)
        for modifier in range(2, 8)
    },
}  # fmt: skip
KEY_VARIABLES = {f"terminfo[{name}]": keys for name, keys in _OTHER_CAPABILITIES.items()}
KEY_VARIABLES |= {f"terminfo[{name}]": SPELLINGS[key][0] for name, key in _CAPABILITIES.items()}
# Debian's and others' system-wide zshrc offer the same keys as $key[Up], $key[PageUp] and so on.
KEY_VARIABLES |= {f"key[{key.title().replace('-', '')}]": SPELLINGS[key][0] for key in _CAPABILITIES.values()}
KEY_VARIABLES |= {"key[BackSpace]": "\x7f", "key[Backspace]": "\x7f"}
