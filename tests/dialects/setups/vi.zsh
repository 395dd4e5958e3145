# A vi user: text objects, surround, and hjkl in the menu.
zmodload zsh/complist
bindkey -v
export KEYTIMEOUT=15
autoload -Uz select-bracketed select-quoted surround edit-command-line
zle -N select-bracketed; zle -N select-quoted; zle -N edit-command-line; zle -N atuin-search-viins
for m in visual viopp; do
  for c in {a,i}${(s..)^:-'()[]{}<>bB'}; do bindkey -M $m $c select-bracketed; done
  for c in {a,i}{\',\",\`}; do bindkey -M $m $c select-quoted; done
done
for verb in add change delete; do zle -N $verb-surround surround; done
bindkey -a cs change-surround ds delete-surround ys add-surround
bindkey -M visual S add-surround
bindkey -M menuselect h vi-backward-char j vi-down-line-or-history k vi-up-line-or-history l vi-forward-char
bindkey jk vi-cmd-mode '^?' backward-delete-char '^W' backward-kill-word '^R' atuin-search-viins
bindkey -a v edit-command-line H vi-beginning-of-line L vi-end-of-line U redo
bindkey -a -s Y 'y$'
