"""The admin console: a service's functions as commands."""

from rlserver.apps.console.app import Console

__all__ = ["Console"]
