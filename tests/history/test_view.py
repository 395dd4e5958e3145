"""Views of an indexed log, against plain lists."""

import asyncio
from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st
from support.fuzz import fuzz

from rlserver.history.memory import MemoryStore
from rlserver.history.rules import Rules

LETTERS = "abAΣςİß\0\n\ud800\U0010ffff"
lines = st.lists(st.sampled_from(LETTERS), min_size=1, max_size=4).map("".join)
needles = st.lists(st.sampled_from(LETTERS), max_size=2).map("".join)


def nearest(entries, text, start, step, prefix, fold):
    case = str.lower if fold else str
    holds = str.startswith if prefix else str.__contains__
    ahead = [index for index in range(len(entries))[::step] if (index - start) * step >= 0]
    return next((index for index in ahead if holds(case(entries[index]), case(text))), None)


@fuzz(150)
@given(st.lists(lines), st.lists(st.tuples(st.booleans(), lines), max_size=30), st.integers(1, 30), needles)
def test_a_view_acts_like_a_list(seed, typed, limit, text):
    async def check():
        store = MemoryStore(seed, Rules(max_entries=limit))
        mine, other = await store.open("u", "a"), await store.open("u", "a")
        for own, line in typed:
            await (mine if own else other).add(line)
        await mine.refresh()
        kept = ([(False, line) for line in seed] + typed)[-limit:]
        expected = [line for _, line in sorted(kept, key=lambda pair: pair[0])]
        assert list(mine) == expected
        longer = [line for _, line in kept if line.startswith(text) and line != text]
        assert mine.suggest(text) == (longer[-1] if longer else None)
        for start in range(-2, len(expected) + 2):
            for step, prefix, fold in [
                (s, p, f) for s in (1, -1) for p in (False, True) for f in (False, True)
            ]:
                found = mine.find(text, start, step, prefix=prefix, fold=fold)
                assert found == nearest(expected, text, start, step, prefix, fold)

    with patch("rlserver.history.log.BLOCK_LINES", 4):
        asyncio.run(check())


async def test_an_idle_view_does_not_hold_on_to_dropped_lines():
    store = MemoryStore(["old"], Rules(max_entries=2))
    idle, busy = await store.open("u", "a"), await store.open("u", "a")
    for number in range(5000):
        await busy.add(str(number))
    assert (list(idle), idle.find("old", 0, -1)) == ([""], None)
    await idle.refresh()
    assert list(idle) == ["4998", "4999"]
