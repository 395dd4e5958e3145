"""Authentication: SSH keys, certificates and passwords, and the server's own host key and certificate.

Whatever cannot be enforced is refused, and a name that a client merely claims never selects a user's data.
"""
