"""What applications see of the editor: `Editor`, its tables, and `bindkey` and `zle` as text commands."""
