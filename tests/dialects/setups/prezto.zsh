# In the style of prezto: a table of key names, fresh keymaps, and a widget that swallows unused keys.
zmodload zsh/terminfo
typeset -A keys=(Up $terminfo[kcuu1] Down $terminfo[kcud1] Home $terminfo[khome] End $terminfo[kend]
  Insert $terminfo[kich1] Delete '^[[3~' F1 $terminfo[kf1] F5 $terminfo[kf5] BackTab $terminfo[kcbt]
  ControlLeft '\e[1;5D \e[5D \e\e[D \eOd' ControlRight '\e[1;5C \e[5C \e\e[C \eOc')
WORDCHARS='*?_-.[]~&;!#$%^(){}<>'
bindkey -d
for name in _noop expand-dots history-substring-search-{up,down}; zle -N $name
for key in '\eb' '\eB' ${(s: :)keys[ControlLeft]}; bindkey -M emacs $key emacs-backward-word
for key in '\ef' '\eF' ${(s: :)keys[ControlRight]}; bindkey -M emacs $key emacs-forward-word
for key in '\ek' '\eK'; bindkey -M emacs $key backward-kill-line
bindkey -M emacs '\e_' redo '^X^B' vi-find-prev-char '^X^]' vi-match-bracket '\e;' pound-insert
bindkey -M vicmd '?' history-incremental-pattern-search-backward / history-incremental-pattern-search-forward
for map in emacs viins; do
  for key in F1 F5; bindkey -M $map $keys[$key] _noop
  bindkey -M $map $keys[Home] beginning-of-line $keys[End] end-of-line $keys[Insert] overwrite-mode
  bindkey -M $map $keys[Delete] delete-char $keys[BackTab] reverse-menu-complete ' ' magic-space . expand-dots
  bindkey -M $map $keys[Up] history-substring-search-up $keys[Down] history-substring-search-down
  for key in '^Q' '\eq' '\eQ'; bindkey -M $map $key push-line-or-edit
done
bindkey -A emacs main
