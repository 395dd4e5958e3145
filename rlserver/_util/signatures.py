"""Reading the signatures of a program's functions, the same way on every version of Python."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from typing import Any


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """`inspect.signature`, except that a name imported only under TYPE_CHECKING is no error.

    Python 3.14 evaluates annotations here. A name that it cannot find is left as a `typing.ForwardRef`.
    """
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)
