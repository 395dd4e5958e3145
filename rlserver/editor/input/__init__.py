"""From bytes to widget names: the key queue, the reader that cuts it into sequences, and keymaps."""
