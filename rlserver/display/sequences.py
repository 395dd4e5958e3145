"""Every control sequence that is sent, styles apart. Any terminal since the VT102 obeys or ignores them."""

ERASE_RIGHT = "\x1b[K"
# It takes two steps, as tmux takes an erase from the top left corner as a request to save the screen.
ERASE_DOWN = "\x1b[C\x1b[J\r\x1b[K"
CLEAR_SCREEN = "\x1b[H\x1b[2J"
PASTE_ON, PASTE_OFF = "\x1b[?2004h", "\x1b[?2004l"
CURSOR_SHAPES = {"default": "\x1b[0 q", "block": "\x1b[2 q", "underline": "\x1b[4 q", "bar": "\x1b[6 q"}
ASK_POSITION, ASK_IDENTITY = "\x1b[6n", "\x1b[>c"
PROMPT_START, PROMPT_END, OUTPUT_START, OUTPUT_END = (f"\x1b]133;{mark}\a" for mark in "ABCD")
TITLE = "\x1b]2;{}\a"

UP, DOWN, RIGHT, LEFT, INSERT, DELETE = "ABCD@P"


def times(count: int, action: str) -> str:
    return f"\x1b[{action}" if count == 1 else f"\x1b[{count}{action}"
