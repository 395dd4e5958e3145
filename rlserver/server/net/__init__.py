"""Listening sockets and the connections that they accept, up to the start of a session.

`Listeners` binds the addresses in the settings. Each `Listener` accepts connections, reads the PROXY header
and enforces the login timeout, and then gives the socket to its protocol's `Handler`. `Connections` holds
what they all share. This package is imported only by a server that listens.
"""
