"""Types a key every 10 ms until standard input ends, then prints each echo's time in seconds.

It is a process of its own, so that the test's own work is not in its figures.
"""

import select
import socket
import sys
import time

if __name__ == "__main__":
    with socket.create_connection(("127.0.0.1", int(sys.argv[1])), 60) as server:
        server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        server.sendall(bytes.fromhex(sys.argv[2]))
        opening = b""
        while b"> " not in opening:
            opening += server.recv(4096) or sys.exit("closed")
        print("ready", flush=True)
        times = []
        while len(times) < 30_000 and not select.select([sys.stdin], [], [], 0.01)[0]:
            began = time.perf_counter()
            server.sendall(b"\x7f" if len(times) % 2 else b"a")
            server.recv(4096) or sys.exit("closed")
            times.append(time.perf_counter() - began)
        print(*times)
