"""The pytest plugin. It imports the kit only when a test asks for it."""

from __future__ import annotations

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from rlserver.testing import TestTerminal

try:
    import pytest_asyncio
except ImportError:

    @pytest.fixture(name="connect")
    def connect_without_asyncio() -> None:
        pytest.fail("the connect fixture needs pytest-asyncio: pip install 'rlserver[testing]'")

else:

    @pytest_asyncio.fixture
    async def connect() -> AsyncIterator[Callable[..., Awaitable[TestTerminal]]]:
        """`terminal = await connect(app, ...)`, with the options of `rlserver.testing.connect`."""
        from rlserver import testing

        async with AsyncExitStack() as stack:

            async def open_terminal(*arguments: Any, **options: Any) -> TestTerminal:
                return await stack.enter_async_context(testing.connect(*arguments, **options))

            yield open_terminal
