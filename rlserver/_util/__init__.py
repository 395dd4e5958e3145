"""Helpers that several packages need. They know nothing of sessions, editors or servers."""
