"""What is typed before a command: a count, and in vi a register."""

from __future__ import annotations

from typing import NamedTuple


class Argument(NamedTuple):
    count: int = 1  # type: ignore[assignment]  # a tuple's own `count` is of no use here
    given: bool = False
    typing: bool = False
    """Another digit extends the count, and does not start a new one."""
    sign_only: bool = False
    base: int = 10
    register: str = ""

    def with_count(self, count: int | None) -> Argument:
        given = count is not None
        return self._replace(count=1 if count is None else count, given=given, typing=given, sign_only=False)

    def with_digit(self, digit: int) -> Argument:
        so_far = self.count if self.typing and not self.sign_only else 0
        return self.with_count(so_far * self.base + (-digit if self.typing and self.count < 0 else digit))


NO_ARGUMENT = Argument()
