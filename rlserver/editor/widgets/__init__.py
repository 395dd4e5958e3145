"""The standard widgets, a module for each family."""
