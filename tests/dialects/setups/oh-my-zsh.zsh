# In the style of oh-my-zsh: both modes, keys from terminfo, and plugins that bind in functions.
export API_TOKEN=hunter2
autoload -Uz compinit && compinit -u -D
zmodload zsh/complist zsh/terminfo
WORDCHARS=''
bindkey -e
for name in up-line-or-beginning-search down-line-or-beginning-search edit-command-line; do
  autoload -U $name && zle -N $name
done
everywhere() { local map; for map in emacs viins vicmd; bindkey -M $map "$1" $2 }
everywhere $terminfo[kpp] up-line-or-history
everywhere $terminfo[knp] down-line-or-history
everywhere $terminfo[kcuu1] up-line-or-beginning-search
everywhere $terminfo[kcud1] down-line-or-beginning-search
everywhere $terminfo[khome] beginning-of-line
everywhere $terminfo[kend] end-of-line
everywhere $terminfo[kcbt] reverse-menu-complete
everywhere $terminfo[kdch1] delete-char
everywhere '^[[3;5~' kill-word
everywhere '^[[1;5C' forward-word
everywhere '^[[1;5D' backward-word
bindkey '\ew' kill-region ' ' magic-space '^X^E' edit-command-line '\em' copy-prev-shell-word
bindkey -s '\el' '^Qls\n'
bindkey -M menuselect '^O' accept-and-infer-next-history
for name in my-widget fzf-completion fzf-history-widget autosuggest-accept; zle -N $name
bindkey '^G' my-widget '^I' fzf-completion '^R' fzf-history-widget '^ ' autosuggest-accept
