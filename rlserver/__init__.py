"""A line editor that an asyncio program can put behind a socket."""
