"""Where lines and users' own keys are kept."""
