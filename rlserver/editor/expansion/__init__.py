"""Replacing typed text with what it stands for: file names, history references and substitutions."""
