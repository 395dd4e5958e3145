"""zsh's `bindkey` and `zle` as text commands: thin readers on top of the typed interface."""
