"""Running one statement, in a way that neither blocks nor ends the program's loop."""

from __future__ import annotations

import ast
import dis
import inspect
import itertools
import linecache
from collections import deque
from collections.abc import Callable
from functools import partial
from types import CodeType, FunctionType
from typing import Any

from rlserver._util.threads import on_thread

FILE_PREFIX = "<input "

_ASKING = {"input", "getpass", "getpass.getpass", "sys.stdin.readline", "sys.stdin.read", "help"}
_LEAVING = {"exit", "quit", "sys.exit"}
_numbers = itertools.count(1)
_remembered: deque[str] = deque()
_MOST_REMEMBERED = 1000


class Exit(BaseException):
    """SystemExit, made harmless: the real one would stop the loop if a task raised it."""

    def __init__(self, code: object) -> None:
        self.code = code


async def execute(text: str, namespace: dict[str, Any]) -> object:
    """The value of the last expression, if the text ends in one."""
    file = _remember(text)
    flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    tree = _Guard().visit(compile(text, file, "exec", flags | ast.PyCF_ONLY_AST, dont_inherit=True))
    ast.fix_missing_locations(tree)
    parts: list[tuple[Any, str]] = [(tree, "exec")]
    if tree.body and isinstance(tree.body[-1], ast.Expr):
        parts.append((ast.Expression(tree.body.pop().value), "eval"))
    value = None
    for code in [compile(part, file, mode, flags, dont_inherit=True) for part, mode in parts]:
        if code.co_flags & inspect.CO_COROUTINE:
            value = await eval(code, namespace)
        elif _asks(code, namespace, set()):
            value = await on_thread(partial(eval, code, namespace))
        else:
            value = eval(code, namespace)
    return value


def _remember(text: str) -> str:
    """A file name under which tracebacks find the text."""
    file = f"{FILE_PREFIX}{next(_numbers)}>"
    linecache.cache[file] = (len(text), None, [f"{line}\n" for line in text.split("\n")], file)
    _remembered.append(file)
    if len(_remembered) > _MOST_REMEMBERED:
        linecache.cache.pop(_remembered.popleft(), None)
    return file


def _asks(code: CodeType, namespace: dict[str, Any], seen: set[CodeType]) -> bool:
    """Whether the code leads to an `input` that could not be made an await, and so needs a thread."""
    if code in seen or code.co_flags & (inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR):
        return False
    seen.add(code)
    names = {
        step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    if "getpass" in names or ("input" in names and "input" not in namespace):
        return True
    reached = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    reached += [value.__code__ for value in map(namespace.get, names) if type(value) is FunctionType]
    return any(_asks(inner, namespace, seen) for inner in reached)


class _Guard(ast.NodeTransformer):
    """Rewrites `input()` as an await wherever one may stand, and `exit()` so that it raises Exit."""

    def __init__(self) -> None:
        self._may_await = True

    def visit(self, node: ast.AST) -> Any:
        outer = self._may_await
        if isinstance(
            node, ast.AsyncFunctionDef | ast.FunctionDef | ast.Lambda | ast.ClassDef | ast.GeneratorExp
        ):
            self._may_await = isinstance(node, ast.AsyncFunctionDef)
        self.generic_visit(node)
        self._may_await = outer
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name | ast.Attribute)):
            return node
        name = _dotted(node.func)
        if name in _LEAVING:
            return _through("call_leaving", node)
        if name in _ASKING and self._may_await:
            return ast.copy_location(ast.Await(_through("call_asking", node)), node)
        return node


def _dotted(node: ast.expr) -> str:
    if isinstance(node, ast.Attribute):
        return f"{_dotted(node.value)}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else ""


def _through(helper: str, call: ast.Call) -> ast.Call:
    """By an import, which leaves no name behind in the program's namespace."""
    function = ast.parse(f"__import__({__name__!r}, fromlist='_').{helper}", mode="eval").body
    for node in ast.walk(function):
        ast.copy_location(node, call)
    return ast.copy_location(ast.Call(function, [call.func, *call.args], call.keywords), call)


async def call_asking(function: Callable[..., object], /, *arguments: object, **keywords: object) -> object:
    return await on_thread(partial(function, *arguments, **keywords))


def call_leaving(function: Callable[..., object], /, *arguments: object, **keywords: object) -> object:
    try:
        return function(*arguments, **keywords)
    except SystemExit as stop:
        raise Exit(stop.code) from None
