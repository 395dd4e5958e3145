"""Programs that use rlserver."""
