"""vi's text objects: the word or shell word around the cursor, for an operator or a selection."""

from __future__ import annotations

from rlserver.editor import motions, shellwords
from rlserver.editor.alphabet import BLANK, BLANK_WORDS, NEWLINE, VI_WORDS, WORD, Alphabet
from rlserver.editor.engine import Engine
from rlserver.editor.widget import Failed, widget

_CLOSERS = {"'": "'", '"': '"', "`": "`", "(": ")", "{": "}"}


def _run_end(words: Alphabet, text: str, position: int) -> int:
    """Past this character, even a newline, and those like it."""
    kind = words.kind(text, position)
    after = motions.next_char(text, position)
    if kind == NEWLINE:  # A newline is not a blank, so it begins the blank-delimited word after it.
        return words.skip(text, after, WORD) if words is BLANK_WORDS else after
    return words.skip(text, after, kind)


def _run_start(words: Alphabet, text: str, position: int) -> int:
    kind = words.kind(text, position)
    return position if text.startswith("\n", position) else words.skip_back(text, position, kind)


def _is_blank(text: str, position: int) -> bool:
    return BLANK_WORDS.kind(text, position) == BLANK


def _step(words: Alphabet, text: str, position: int, around: bool) -> int:
    """Over one run; with `around`, over a word and the blanks on one side of it."""
    end = _run_end(words, text, position)
    if around and _is_blank(text, position) and text.startswith("\n", end) and _is_blank(text, end + 1):
        end = _run_end(words, text, end + 1)  # A lone newline among blanks counts as one of them.
    if around and (_is_blank(text, position) or _is_blank(text, end)):
        return _run_end(words, text, end)
    return end


@widget("select-in-word", VI_WORDS, False, keeps_suffix=True)
@widget("select-a-word", VI_WORDS, True, keeps_suffix=True)
@widget("select-in-blank-word", BLANK_WORDS, False, keeps_suffix=True)
@widget("select-a-blank-word", BLANK_WORDS, True, keeps_suffix=True)
async def select_words(engine: Engine, words: Alphabet, around: bool) -> None:
    buffer, count = engine.buffer, max(1, engine.count)
    text, cursor = buffer.text, buffer.cursor

    def onward(text: str, position: int) -> int:
        return _step(words, text, position + text.startswith("\n", position), around)

    def back(text: str, position: int) -> int:
        start = _run_start(words, text, motions.previous_char(text, position))
        if around and start and (_is_blank(text, start) or _is_blank(text, start - 1)):
            return _run_start(words, text, motions.previous_char_in_line(text, start))
        return start

    if buffer.selection and cursor < buffer.mark:
        engine.move((await engine.travel(back, count))[0])
    elif buffer.selection and cursor > buffer.mark:
        select_range(
            engine, buffer.mark, (await engine.travel(onward, count, motions.next_char(text, cursor)))[0]
        )
    else:
        start = _run_start(words, text, cursor)
        end, _ = await engine.travel(onward, count - 1, _step(words, text, cursor, around))
        if around and not (_is_blank(text, start) or _is_blank(text, end - 1)):
            gap = BLANK_WORDS.skip_back(text, start, BLANK)
            start = gap if gap > motions.line_start(text, start) else start  # Indentation is not selected.
        select_range(engine, start, end)


def select_range(engine: Engine, start: int, end: int) -> None:
    buffer = engine.buffer
    if engine.command.reach:
        engine.command.reach.anchor, buffer.cursor = start, end
        return
    buffer.mark, buffer.cursor = start, end
    if buffer.selection or not engine.commanding:
        buffer.selection = "characters"
    if engine.commanding and end > start:
        buffer.cursor = motions.previous_char(buffer.text, end)


def _shell_words(engine: Engine) -> tuple[int, int]:
    """The word at the cursor and the count - 1 before it, with the blanks in front but for the first."""
    text, cursor = engine.buffer.text, engine.buffer.cursor
    ends = [shellwords.around(text, cursor)[0], *(end for _, end in shellwords.spans(text, cursor))]
    if engine.count < 1 or len(ends) < 2:
        raise Failed
    last = next((index for index, end in enumerate(ends) if end >= cursor and index), len(ends) - 1)
    return ends[max(0, last - engine.count)], ends[last]


@widget("select-a-shell-word", keeps_suffix=True)
def select_a_shell_word(engine: Engine) -> None:
    select_range(engine, *_shell_words(engine))


@widget("select-in-shell-word", keeps_suffix=True)
def select_in_shell_word(engine: Engine) -> None:
    """Select the shell word without its quotes or brackets."""
    text = engine.buffer.text
    start, end = _shell_words(engine)
    start = BLANK_WORDS.skip(text, start, BLANK)
    opener = start + text.startswith("$", start)
    if end - opener > 1 and _CLOSERS.get(text[opener]) == text[end - 1]:
        start, end = opener + 1, end - 1
    select_range(engine, start, end)
