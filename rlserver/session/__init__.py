"""The parts of a session that meet the event loop and the host."""
