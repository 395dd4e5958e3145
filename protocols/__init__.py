"""Transport adapters. Each turns a connection into a `rlserver.terminal.Terminal`."""
