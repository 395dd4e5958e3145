"""`session.vared`: the kinds of value, and its options."""

import pytest

from rlserver.testing import connect


async def edited(value, keys, **options):
    """What comes back or is raised, and the history afterwards."""
    results = []

    async def app(session):
        try:
            results.append(await session.vared(value, **options))
        except (EOFError, ValueError) as error:
            results.append(repr(error))
        results.append(list(session.history))

    async with connect(app, history=["old"]) as terminal:
        await terminal.type(keys)
    return results


@pytest.mark.parametrize("value", ["a  b", ["a b", "", "''", "c\\", "d\ne"], {"a key": "", "": "\t"}])
async def test_a_value_that_is_left_alone_comes_back_the_same(value):
    assert await edited(value, "\r") == [value, ["old"]]


async def test_a_mapping_is_edited_as_pairs():
    assert await edited({"a": "1"}, " b 2\r") == [{"a": "1", "b": "2"}, ["old"]]
    assert "the key 'b' has no value" in (await edited({"a": "1"}, " b\r"))[0]


@pytest.mark.parametrize(("history", "line"), [(False, "!"), (True, "old!")])
async def test_history_is_recalled_on_request_and_never_added_to(history, line):
    assert await edited("", "\x1b[A!\r", history=history) == [line, ["old"]]


@pytest.mark.parametrize(("eof", "result"), [(False, "a"), (True, "EOFError()")])
async def test_ctrl_d_ends_it_on_request(eof, result):
    assert await edited("", "\x04a\r", eof=eof) == [result, ["old"]]
