"""Write a release's interface and stored data into a folder, for later releases to be tested against.

Run it with the Python in which that release is installed, from outside any checkout:

    python -P tests/released/record.py tests/released/0.1.0
"""

import asyncio
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from support import interface
from support.redis_server import RedisServer

import rlserver

COMMANDS = ["help", "history", "who", "wall", "status", "log", "log off", "python", "bindkey", "zle", "set"]
COMMANDS += ["tasks", "tasks list", "tasks stack", "tasks cancel", "exit"]
COMMANDS += ["keys", "keys show", "keys import", "keys switch", "keys reset"]
HISTORY = ": 1700000000:0;status\n: 1700000001:0;café 😀\n: 1700000002:0;for x in y:\\\n    pass\n"
KEYS = {
    "ann": [("keys import", 'set editing-mode vi\n"\\C-t": "from ann"\n')],
    "bob": [("keys import", "export API_TOKEN=hunter2\nbindkey -e\nbindkey -s '^T' 'from bob'\n")],
    "cat": [("keys switch tecla vi", "")],
}


async def store_as_users_do(folder, history):
    import asyncssh

    (folder / "old").write_text(HISTORY)
    arguments = ["--history", history, "--import-history", folder / "old", "--history-user", "ann"]
    subprocess.run([sys.executable, "-Pm", "rlserver", *arguments], check=True)
    (folder / "audit.jsonl").unlink(missing_ok=True)
    settings = {"state_dir": folder, "audit_file": folder / "audit.jsonl", "history": history}
    async with rlserver.serve(
        "console", ssh=0, check_password=lambda _, word: word == "pw", **settings
    ) as server:

        def login(user, password="pw"):
            options = {"username": user, "password": password, "known_hosts": None, "client_keys": None}
            return asyncssh.connect(*server.addresses["ssh"], config=None, **options)

        for user in ("ann", "a:b é"):
            async with login(user) as client:
                await client.run(input="who\rnonsense\rexit\r", term_type="xterm", check=True)
        for user, commands in KEYS.items():
            async with login(user) as client:
                for command, text in commands:
                    await client.run(command, input=text, check=True)
        try:
            await login("eve", "wrong")
        except asyncssh.PermissionDenied:
            await asyncio.sleep(0.2)


async def main(target):
    target.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        seen = {
            "names": interface.imported_names() | await interface.yielded_objects(folder),
            "flags": interface.flags(),
            "commands": {command: await interface.console_options(command) for command in COMMANDS},
        }
        rows = [f' "{part}": {json.dumps(value)}'.replace('], "', '],\n  "') for part, value in seen.items()]
        (target / "interface.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
        await store_as_users_do(folder, str(folder / "history.db"))
        with RedisServer(folder) as redis:
            await store_as_users_do(folder, redis.url)
            redis.ask("SAVE")
        for file in ("history.db", "dump.rdb", "audit.jsonl"):
            shutil.copy(folder / file, target)


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1])))
