"""`make bench`: rlserver beside its peers and a bare echo server. See docs/performance.md."""
