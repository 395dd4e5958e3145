"""A small service with an admin console: workers that take jobs from a queue."""
