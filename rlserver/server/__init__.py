"""What an operator needs: listeners, proxies, systemd, metrics and logs."""
