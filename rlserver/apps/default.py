"""What `rlserver` serves when no application is named."""

from rlserver.apps.console import Console

console = Console(banner="Type help to see the commands.")
