"""A display joined to an emulated screen, and small applications to look at."""

from rlserver.display.display import Display
from rlserver.display.scene import Scene, Trim
from rlserver.testing.screen import Screen


class Stage:
    def __init__(self, columns=80, rows=24, term="xterm-256color", known=True):
        self.display = Display(term, columns, rows)
        if known and self.display.reflow.own is None:
            self.display.reflow.own = self.display.reflow.others = True
        self.screen = Screen(columns, rows)

    def send(self, text):
        self.screen.feed(text.encode())
        return text

    def paint(self, scene):
        return self.send(self.display.paint(scene))

    def show(self, text="", cursor=None, spans=(), prompt="> ", **trim):
        return self.paint(Scene(Trim(prompt, **trim), text, len(text) if cursor is None else cursor, spans))

    def resize(self, columns, rows):
        self.screen.rewrap(columns, rows)
        self.send(self.display.resize(columns, rows))

    @property
    def rows(self):
        return self.screen.rows()

    @property
    def everything(self):
        return self.screen.scrolled_off() + self.rows

    @property
    def cursor(self):
        return self.screen.cursor.x, self.screen.cursor.y


class Recorder:
    """An application that keeps the lines it gets, and may answer each with a fixed text."""

    def __init__(self, prompt="> ", *, greeting=None, answer=None, **options):
        self.prompt, self.greeting, self.answer, self.options = prompt, greeting, answer, options
        self.lines = []

    async def __call__(self, session):
        if self.greeting:
            session.print(self.greeting)
        async for line in session.lines(self.prompt, **self.options):
            self.lines.append(line)
            if self.answer:
                session.print(self.answer, end="")


def paste(text):
    return f"\x1b[200~{text}\x1b[201~"
