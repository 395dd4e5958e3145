"""Which dialect a file is taken for."""

import pytest

from rlserver.dialects.formats import recognise

FILES = {
    "zsh": [
        "bindkey -v",
        "set -o vi",
        "export KEYTIMEOUT=1",
        "bindkey '^R' fzf-history-widget",
        "[[ -n $key[Up] ]] && bindkey $key[Up] up-line-or-search",
        'eval "$(one init)"\neval "$(two init)"\nbindkey "^R" undo # mine',
        "alias g=git\nalias k=kubectl\nbindkey '^ ' forward-char",
        "alias g=git\nalias k=kubectl\nbindkey '^[=' forward-char",
    ],
    "readline": [
        "set editing-mode vi",
        "set keymap vi",
        "set colored-stats on",
        "$include /etc/inputrc",
        "$if Bash\n\tSpace: magic-space\n$endif",
        '$if mode=vi\n"jk": vi-movement-mode\n$endif',
        '"\\e[A": history-serch-backward',
        "TAB:\tmenu-complete",
        "Control-w:",
    ],
    "tecla": ["edit-mode vi", "nobeep", "bind ^A", "bind M-: end-of-line", "bind ^A begining-of-line"],
    "zoid": [
        "set noautolist",
        "set -o autolist",
        ":set minline=2",
        "bindkey ^T=kill_line",
        'bindkey ^T="status\\n"',
        "bindkey command K = sub { pass }",
        "bindchr ^@=escape",
        "# mine\nalias a=dw\neval count = 0",
        "my $rl = Term::ReadLine::Zoid->current();\n$rl->Attribs()->{low_latency} = 1;",
    ],
    "fvwm": ["Key F1 A M Menu Root\n*FvwmConsole: Key \\ck bol", "*FvwmConsoleSubst '(?=a)' b"],
    None: [
        "",
        "# bindkey -v",
        "alias l='ls -CF'\nalias ll='ls -l'",
        "export A=b\nalias l=ls",
        'eval "$(direnv hook zsh)"',
        "bind 'set bell-style none'\nbind TAB:menu-complete",
        "name: x\nx: 'y'",
    ],
}


@pytest.mark.parametrize(("dialect", "text"), [(name, text) for name in FILES for text in FILES[name]])
def test_a_short_file_is_recognised(dialect, text):
    assert recognise(text) == dialect
