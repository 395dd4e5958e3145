"""The editing engine: keys in, a line out. It does no I/O and knows no dialect."""
