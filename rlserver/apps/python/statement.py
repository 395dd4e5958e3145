"""Compiling what was entered, so that running it neither blocks nor ends the program's loop."""

from __future__ import annotations
import __future__

import ast
import builtins
import dis
import inspect
import itertools
import linecache
import sys
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from types import CodeType, FunctionType
from typing import Any

from rlserver._util.loops import running_loop
from rlserver._util.stacks import callers
from rlserver._util.threads import on_thread
from rlserver.apps.python.source import AS_BLOCK, blanks_of

FILE_PREFIX = "<input "

_ASKING = {"input", "getpass", "getpass.getpass", "sys.stdin.readline", "sys.stdin.read", "help"}
_ASKING |= {"pm", "pdb.pm", "post_mortem", "pdb.post_mortem"}
_STOPPING = {"breakpoint", "set_trace", "pdb.set_trace"}
_LEAVING = {"exit", "quit", "sys.exit"}
_FUTURE_FLAGS = sum({getattr(__future__, name).compiler_flag for name in __future__.all_feature_names})
_FUTURE_FLAGS &= ~inspect.CO_NESTED
_DEFERRED = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_numbers = itertools.count(1)
_remembered: deque[str] = deque()
_MOST_REMEMBERED = 1000


class Exit(BaseException):
    """SystemExit, made harmless: the real one would stop the loop if a task raised it."""

    def __init__(self, code: object) -> None:
        self.code = code


class Statement:
    """One entry, compiled. Making it raises SyntaxError, and runs nothing."""

    def __init__(self, text: str, flags: int, *, on_loop: bool, may_be_indented: bool) -> None:
        """`flags` are those of earlier `__future__` imports. `on_loop` makes `input()` an await."""
        file, flags = _remember(text), flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        self._tree = _parse(text, file, flags, indented=may_be_indented and bool(blanks_of(text)))
        self._called = set(_called_names(self._tree))
        tree = ast.fix_missing_locations(_Guard(may_await=on_loop).visit(self._tree))
        last = tree.body.pop().value if tree.body and isinstance(tree.body[-1], ast.Expr) else None
        self._codes = [compile(tree, file, "exec", flags, dont_inherit=True)]
        self.flags = self._codes[0].co_flags & _FUTURE_FLAGS
        if last is not None:
            self._codes.append(
                compile(ast.Expression(last), file, "eval", flags | self.flags, dont_inherit=True)
            )
        self.awaits = any(code.co_flags & inspect.CO_COROUTINE for code in self._codes)

    def run(self, namespace: dict[str, Any]) -> object:
        """The value of the last expression, if the text ends in one."""
        return [eval(code, namespace) for code in self._codes][-1]

    async def run_async(self, namespace: dict[str, Any]) -> object:
        value = None
        for code in self._codes:
            value = eval(code, namespace)
            value = await value if code.co_flags & inspect.CO_COROUTINE else value
        return value

    def waits_for_user(self, namespace: dict[str, Any], *, at_breakpoints: bool) -> bool:
        """Whether it calls plain code that asks for input, which it could not do on a loop."""
        asking = {"getpass", *(["breakpoint", "set_trace"] if at_breakpoints else [])}
        asking |= {"input"} - namespace.keys()
        defined = {
            each.co_name: each for code in self._codes for each in code.co_consts if type(each) is CodeType
        }
        called = [_code_of(defined.get(name) or namespace.get(name)) for name in self._called]
        seen: set[CodeType] = set()
        return bool(self._called & asking - {"input", "getpass"}) or any(
            _mentions(code, asking, namespace, seen) for code in called if code
        )


def _parse(text: str, file: str, flags: int, *, indented: bool) -> Any:
    if not indented:
        return compile(text, file, "exec", flags | ast.PyCF_ONLY_AST, dont_inherit=True)
    try:
        tree: Any = compile(f"{AS_BLOCK}{text}\n{blanks_of(text)}", "", "exec", flags | ast.PyCF_ONLY_AST)
    except SyntaxError as error:
        error.filename, error.lineno, error.end_lineno = file, max((error.lineno or 1) - 1, 1), None
        raise
    ast.increment_lineno(tree, -1)
    tree.body[:1] = [*tree.body[0].body, *tree.body[0].orelse]
    return tree


def _remember(text: str) -> str:
    """A file name under which tracebacks find the text."""
    file = f"{FILE_PREFIX}{next(_numbers)}>"
    linecache.cache[file] = (len(text), None, [f"{line}\n" for line in text.split("\n")], file)
    _remembered.append(file)
    if len(_remembered) > _MOST_REMEMBERED:
        linecache.cache.pop(_remembered.popleft(), None)
    return file


def _called_names(node: ast.AST) -> Iterator[str]:
    """The last name of each callee outside a function's body. Unnamed code that runs at once counts too."""
    if isinstance(node, ast.Call):
        if isinstance(node.func, ast.Lambda):
            yield "<lambda>"
        elif isinstance(node.func, ast.Name) or _dotted(node.func) in _STOPPING:
            yield _dotted(node.func).rpartition(".")[2]
    elif isinstance(node, ast.GeneratorExp | ast.ClassDef):
        yield getattr(node, "name", "<genexpr>")
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, _DEFERRED):
            yield from _called_names(child)


def _code_of(value: object) -> CodeType | None:
    return value.__code__ if type(value) is FunctionType else value if type(value) is CodeType else None


def _mentions(code: CodeType, wanted: set[str], namespace: dict[str, Any], seen: set[CodeType]) -> bool:
    """Whether a plain function, or one of the shell's that it names, uses one of these global names."""
    if code in seen or code.co_flags & (inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR):
        return False
    seen.add(code)
    names = {
        step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    if wanted & (names | ({"set_trace"} & set(code.co_names))):
        return True
    # The body of a class runs at once, and its methods do not.
    inner = code.co_consts if code.co_flags & inspect.CO_OPTIMIZED else ()
    reached = map(_code_of, [*inner, *map(namespace.get, names)])
    return any(_mentions(each, wanted, namespace, seen) for each in reached if each)


class _Guard(ast.NodeTransformer):
    """Sends the calls that need the user, or would end the process, through the functions below.

    A question becomes an await wherever one may stand, so that the loop goes on turning.
    """

    def __init__(self, *, may_await: bool) -> None:
        self._may_await = may_await

    def visit(self, node: ast.AST) -> Any:
        outer = self._may_await
        if isinstance(node, (*_DEFERRED, ast.ClassDef, ast.GeneratorExp)):
            self._may_await = isinstance(node, ast.AsyncFunctionDef)
        self.generic_visit(node)
        self._may_await = outer
        name = _dotted(node.func) if isinstance(node, ast.Call) else ""
        if not isinstance(node, ast.Call) or name not in _ASKING | _STOPPING | _LEAVING:
            return node
        if name in _ASKING and self._may_await:
            return ast.copy_location(ast.Await(_through("call_asking", node)), node)
        return _through("call", node)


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


async def call_asking(function: Callable[..., object], /, *arguments: Any, **keywords: Any) -> object:
    """A function of the user's own that has one of these names stays where it was called."""
    work = partial(call, function, *arguments, **keywords)
    home = getattr(function, "__module__", None) or type(getattr(function, "__self__", None)).__module__
    is_standard = str(home).partition(".")[0] in ("builtins", "_sitebuiltins", "getpass", "pdb", "rlserver")
    return await on_thread(work) if is_standard else work()


def call(function: Callable[..., object], /, *arguments: Any, **keywords: Any) -> object:
    """Python's own debugger and help would use the process's terminal, so the user gets the session's."""
    pdb = sys.modules.get("pdb")
    if function is builtins.breakpoint or (pdb and function in (pdb.set_trace, pdb.pm, pdb.post_mortem)):
        from rlserver.apps.python import debugger

        if pdb and function in (pdb.pm, pdb.post_mortem):
            debugger.post_mortem(*arguments, *keywords.values())
        else:
            debugger.stop_here(sys._getframe(1))
        return None
    if function is getattr(builtins, "help", None):
        from rlserver.apps.python.results import page_help

        page_help(*arguments)
        return None
    try:
        return function(*arguments, **keywords)
    except SystemExit as stop:
        if running_loop() is None or _within_statement():
            raise
        raise Exit(stop.code) from None


def _within_statement() -> bool:
    """If so, the shell catches what the code does not. It cannot do that for a task or a callback."""
    runners = (Statement.run.__code__, Statement.run_async.__code__)
    return any(frame.f_code in runners for frame in callers(sys._getframe()))
