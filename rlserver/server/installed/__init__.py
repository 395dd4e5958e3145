"""`rlserver.install`: a server on its own thread, in every process of a service.

`installation` is what the program holds, and `member` is what its thread does. Processes that share an
address form a `group`, in which one holds the port. They talk over a `wire`: a session is carried to another
process by `relay`, and arrives there as a `relayed` terminal. `workers` offers that to the console.

Two rules hold throughout. Nothing here raises into the program once the settings are accepted. And a process
that only waits imports neither the editor nor a protocol, so `member` imports the rest when it needs it.
"""
