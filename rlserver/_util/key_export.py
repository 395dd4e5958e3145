"""How users send their shell's key bindings. The console and `session.keys` both give this advice."""

_ZSH = "{ bindkey -lL; for m in $(bindkey -l); bindkey -LM $m; typeset -p WORDCHARS KEYTIMEOUT }"
_BASH = "{ bind -v; bind -p; bind -s; }"
EXPORT_COMMANDS = f"""To bring all your keys, let your own shell list them. In zsh:
  {_ZSH} | ssh HOST keys import
In bash:
  {_BASH} | ssh HOST keys import"""
