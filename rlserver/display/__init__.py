"""From editor state to terminal bytes: styled text, layout and painting. It does no I/O."""
