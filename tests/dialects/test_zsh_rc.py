import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.editing import editing, lines_from
from support.fuzz import fuzz

from rlserver.session.key_choice import check_rc

ZSHRC = r"""
export PATH="$HOME/bin:$PATH"   # it's a comment with a quote
autoload -Uz compinit && compinit
PROMPT='%F{blue}
bindkey ^A undo
%f '
typeset -g -A key
key[Home]="${terminfo[khome]}"
[[ -n "${key[Home]}" ]] && bindkey -- "${key[Home]}" end-of-line
if (( ${+terminfo[kend]} )); then
  bindkey $terminfo[kend] beginning-of-line
else
  bindkey ^B undo
fi
if command -v fzf >/dev/null; then bindkey ^F undo; else bindkey ^F redo; fi
function mine() {
  if true; then bindkey ^E undo; fi
}
other () { bindkey ^K undo }
zle -N mine
bindkey '^G' mine
cat <<EOT
bindkey ^N undo
EOT
case $TERM in
  xterm*) bindkey ^P undo ;;
esac
for k in $list; do bindkey ^U undo; done
bindkey -s $'\C-xg' "git \
status" 2>/dev/null; bindkey -M menuselect h vi-backward-char
WORDCHARS=${WORDCHARS//[\/.]} KEYTIMEOUT=5
setopt share_history no_beep
bindkey "^[[1;5C" forward-word
"""


async def test_a_real_zshrc():
    async with editing() as plain, editing(rc=ZSHRC) as terminal:
        before, after = plain.editor.keymaps["main"], terminal.editor.keymaps["main"]
        assert {keys: str(bound) for keys, bound in after.items() if before.get(keys) != bound} == {
            **dict.fromkeys(["\x1b[H", "\x1bOH", "\x1b[1~", "\x1b[7~"], "end-of-line"),
            **dict.fromkeys(["\x1b[F", "\x1bOF", "\x1b[4~", "\x1b[8~"], "beginning-of-line"),
            "\x18g": "Macro(text='git status')",
            "\x1b[1;5C": "forward-word",
        }
        options = terminal.editor.options
        assert (options.word_characters, options.key_timeout, options.beep) == (
            "*?_-[]~=&;!#$%^(){}<>",
            0.05,
            False,
        )
        assert terminal.screen == [">"]


def test_it_says_what_it_skipped():
    report = check_rc("zsh", ZSHRC, "rc")
    assert not report.errors
    assert {"rc:3: compinit", "rc:21: no such widget: mine (a shell function)"} <= set(report.skipped)


@pytest.mark.parametrize(
    "script",
    [
        "for f in $^fpath/*(N-.x:t); NO\nYES",
        "for f ($x) NO\nYES",
        "for f ($x) { NO }\nYES",
        "for ((i = 0; i < 2; i++))\ndo\nNO\ndone; YES",
        "while read x && true; do NO; done < file\nYES",
        "repeat 3 NO\nYES",
        "if (( $+commands[x] )) NO\nYES",
        "(( DEBUG )) && NO; [[ $- = i ]] || NO; (( $+terminfo[kend] )) && YES",
        "if [[ -n $terminfo[kend] ]] YES",
        "if [[ -n $terminfo[kend] ]] {\nYES\n} else {\nNO\n}",
        "if [[ a = b ]] { NO } elif [[ a = a ]] { YES } else { NO }",
        "if [[ a = b ]] { NO } else { YES }",
        "if [[ $HOST = b ]] { NO } else { NO }\nYES",
        "if [[ a = a ]] 2>/dev/null; then YES; fi",
        "[[ -n $terminfo[kend] ]] && { YES }",
        "[[ -z $terminfo[kend] ]] && { true; NO }\nYES",
        "have x && if [[ a = a ]]; then NO; else NO; fi\nYES",
        "mine()\n{\nif [[ a = a ]] { NO }\n}\nYES",
        "function mine\n{ { NO } }\nYES",
        "mine(){ NO; }; list=(); YES",
        "mine() {\n  x=$(echo a | sed 's/).*//')\n  NO\n}\nYES",
        'mine() {\n  x="$(echo a | sed "s/(//")"\n  NO\n}\nYES',
        "if [[ -n $A ]]; then\nif [[ -n $B ]]; then NO\nelse if [[ -n $C ]];\nNO\nfi\nfi\nYES",
        "autoload -U select-quoted && zle -N select-quoted && YES",
        "autoload -U mine && zle -N mine && YES",
        "for m in emacs viins; do for n in 1 2; do YES; done; done",
        "for m (emacs viins) YES",
        "for m (emacs viins) { true; YES }",
        "for m (emacs viins); do YES; done",
        "for m in emacs viins; for n in 1 2; true && YES",
        "for m in emacs viins; { YES }",
        "for m (*.zsh) NO; YES",
        "for m (); NO; YES",
        "for m in *.zsh; do NO; done; YES",
        "[[ $TERM != dumb ]] && () { YES }",
        "[[ $TERM == dumb ]] && () { NO }; function { YES }",
        "if [[ $TERM == (xterm|screen)* && -n $terminfo[kend] ]]; then YES; else NO; fi",
        "case $x in\na|b) if [[ a = a ]]; then NO; fi;;\n(c) { NO };;\nesac\nYES",
    ],
)
async def test_blocks_in_all_their_forms(script):
    rc = script.replace("YES", "bindkey -s ^T yes").replace("NO", "bindkey -s ^O no")
    assert await lines_from("\x14\x0f", rc=rc) == ["yes"]


@pytest.mark.parametrize(
    ("rc", "keys", "line"),
    [
        (
            'key[Control-Left]="${terminfo[kLFT5]}"\n'
            '[[ -n "${key[Control-Left]}" ]] && bindkey -- "${key[Control-Left]}" backward-word',
            "a b\x1b[1;5D",
            "a |b",
        ),
        ('bindkey "${key[BackSpace]}" backward-char', "ab\x7f", "a|b"),
        ("for m in viins emacs; do bindkey -M $m ^T backward-char; done", "ab\x14", "a|b"),
        ("bindkey '^[OA' history-beginning-search-backward", "g\x1b[A", "g|it b"),
        ("bindkey '^[[A' history-beginning-search-backward", "g\x1bOA", "g|it b"),
        ("bindkey '^[[A' beep; bindkey '^[OA' up-history", "g\x1b[A", "g|"),
        ("bindkey '^[OD' backward-word", "ab\x1b[D", "a|b"),
        ("WORDCHARS='/&.'; WORDCHARS=${WORDCHARS//\\/[&.;]}", "a&b.c\x17", "a&|"),
        ("builtin bindkey ^T backward-char", "ab\x14", "a|b"),
        ("autoload -U select-word-style\nselect-word-style bash", "cd a/b\x17", "cd a/|"),
        (
            "zle -N history-beginning-search-backward-end history-search-end\n"
            "bindkey ^P history-beginning-search-backward-end",
            "g\x10\x10",
            "git a|",
        ),
    ],
)
async def test_what_people_copy_into_their_files(rc, keys, line):
    assert await lines_from(f"{keys}|\r", rc=rc, history=["git a", "git b", "ls"]) == [line]


async def test_nothing_is_run(tmp_path):
    trace = tmp_path / "trace"
    rc = f'touch {trace}\nbindkey "$(touch {trace})" undo\nbindkey `touch {trace}` undo\nsource {trace}'
    async with editing(rc=rc, allow=["files", "commands", "eval"]) as terminal:
        assert "0 keys taken" in terminal.session.keys.describe() and not trace.exists()


async def test_a_wrong_line_is_reported_and_the_others_apply():
    rc = (
        "bindkey -M nope a undo\nbindkey ^A nope\nbindkey '^B undo\nKEYTIMEOUT=soon\nbindkey ^T backward-word"
    )
    async with editing(rc=rc) as terminal:
        await terminal.type("a b\x14|\x01|\r")
        assert terminal.lines == ["|a |b"]
        assert sorted(terminal.screen[:4]) == [
            "rc:1: no such keymap: nope",
            "rc:2: no such widget: nope",
            "rc:3: unmatched quote",
            "rc:4: KEYTIMEOUT is a whole number of hundredths of a second, not soon",
        ]


async def test_a_widget_that_the_application_defines_later_is_bound():
    widgets = {"shout": lambda editor: setattr(editor, "buffer", "HEY")}
    async with editing(rc="bindkey ^T shout", widgets=widgets) as terminal:
        await terminal.type("\x14")
        assert terminal.screen == ["> HEY"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
async def test_a_file_as_people_save_it(encoding, newline):
    async with editing() as terminal:
        content = newline.join(["bindkey -s ^T café", "", "bindkey ^O backward-char"]).encode(encoding)
        await terminal.session.keys.import_text(content)
        await terminal.type("\r\x14\x0f|\r")
        assert terminal.lines[-1] == "caf|é"


async def test_the_key_timeout_is_the_one_that_was_set():
    async with editing(mode="vi", rc="KEYTIMEOUT=100") as terminal:
        await terminal.type("a\x1b")
        await terminal.pause(0.9)
        assert terminal.editor.keymap == "main"
        await terminal.pause(0.2)
        assert terminal.editor.keymap == "vicmd"


async def test_strings_that_lead_to_each_other_stop():
    assert await lines_from("a\x14", "b\r", rc="bindkey -s ^T 'x^T'") == ["a" + "x" * 1000 + "b"]


PIECES = "bindkey zle -s -M -R -r -N -A -D -L -l -p -m if then else fi case esac { } ( ) [[ ]] "
PIECES += "for in do done elif () (( )) && || ; | ' \" $' "
PIECES += "` \\ ^ ^X \\M- \\C- \\x \\U $ ${ $terminfo[kend] "
PIECES += "${WORDCHARS/ WORDCHARS= KEYTIMEOUT= a=( <<a a main undo setopt #"


@fuzz(300)
@given(st.lists(st.sampled_from([*PIECES.split(), " ", " ", " ", "\n"]) | st.text(max_size=3), max_size=40))
def test_any_text_is_read_without_a_crash(pieces):
    report = check_rc("zsh", "".join(pieces), "rc")
    assert all(entry.startswith("rc:") for entry in (*report.errors, *report.skipped))


def test_a_reader_that_loses_its_place_says_where():
    report = check_rc("zsh", "bindkey -v\nmine() {\n  if true; then\n}\nbindkey ^T undo", "rc")
    assert report.errors == ["rc:2: found no end of this block, so lines after it may be lost"]


def test_loops_are_bounded():
    report = check_rc("zsh", "for a in {1..900}; do " * 5 + "bindkey ^T undo" + "; done" * 5, "rc")
    assert report.taken < 5000 and report.partial
