import json
import sqlite3
import subprocess
import sys

from support.servers import ROOT, environment
from support.windows import shows


async def test_fastapi(service):
    service.uvicorn("--workers", 2, app="fastapi_app:app")
    await service.workers(2)
    assert (await service.output("all order pears")).count("1 waiting") == 2
    assert json.loads(await service.page()) == {"waiting": 1}


async def test_flask(service):
    service.gunicorn("--workers", 2, app="flask_app:app")
    await service.workers(2)
    await service.output("all greeting welcome")
    assert await service.page() == "welcome"


async def test_django(service):
    setup = (
        "from django_site import *; from django.core.management import call_command; call_command('migrate')"
    )
    setup += "; [User.objects.create(username=name) for name in ('ann', 'bert')]"
    variables = environment(service.folder, PYTHONPATH=ROOT / "examples/services", CONSOLE_PORT=0)
    subprocess.run([sys.executable, "-c", setup], cwd=service.folder, env=variables, check=True, timeout=120)
    service.gunicorn("--workers", 2, "--preload", app="django_site:application")
    await service.workers(2)
    assert await service.output("users") == "<QuerySet [<User: ann>, <User: bert>]>\n"
    assert (await service.ssh("deactivate ann nobody")).returncode == 1
    async with service.window() as ada:
        await ada.expect("site>")
        prompt = ada.screen[-1]
        await ada.type("deactivate be\t\rusers\r")
        await shows(ada, "<QuerySet [<User: ann>]>", prompt)
    with sqlite3.connect(service.folder / "site.db") as database:
        assert database.execute("SELECT username FROM auth_user WHERE is_active").fetchall() == [("ann",)]
