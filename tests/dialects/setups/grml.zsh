# In the style of grml: a function that binds in several keymaps, and many of zsh's contributed widgets.
autoload -Uz compinit && compinit -u -D
zmodload zsh/complist zsh/terminfo
bind_in() { local map; for map in ${(s:,:)1}; bindkey -M $map "$2" $3 }
for name in insert-files insert-unicode-char incarg copy-earlier-word smart-insert-last-word \
    backward-kill-word-match transpose-words-match; do
  autoload -Uz $name; zle -N $name
done
for way in backward forward; zle -N history-beginning-search-$way-end history-search-end
zle -N beginning-of-somewhere; zle -N insert-datestamp
bindkey -e
bind_in emacs $terminfo[khome] beginning-of-somewhere
bind_in emacs,viins '^Ed' insert-datestamp
bind_in emacs,viins $terminfo[kcuu1] up-line-or-search
bind_in emacs,viins $terminfo[kcud1] down-line-or-search
bind_in emacs,viins $terminfo[kpp] history-beginning-search-backward-end
bind_in emacs,viins $terminfo[knp] history-beginning-search-forward-end
bind_in emacs,viins '^Xf' insert-files
bind_in emacs,viins '^Xi' insert-unicode-char
bind_in emacs '^X+' incarg
bind_in emacs '\e,' copy-earlier-word
bind_in emacs '\e.' smart-insert-last-word
bind_in emacs '\ev' backward-kill-word-match
bind_in emacs '\et' transpose-words-match
bind_in emacs,viins,vicmd '\eOc' forward-word
bind_in menuselect $terminfo[kcbt] reverse-menu-complete
bind_in menuselect + accept-and-menu-complete
bindkey -s 'é' 'e"\x27$'
bindkey -r '^T'
