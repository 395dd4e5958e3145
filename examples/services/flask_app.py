"""gunicorn examples.services.flask_app:app --workers 2"""

import os

from flask import Flask, current_app

import rlserver

app = Flask(__name__)
app.config["GREETING"] = "hello"
console = rlserver.Console("site> ", namespace={"current_app": current_app})
console.around(app.app_context)


@app.get("/")
def index():
    return current_app.config["GREETING"]


@console.command
def greeting(text: str | None = None):
    """Show or change this worker's greeting."""
    if text is not None:
        current_app.config["GREETING"] = text
    return current_app.config["GREETING"]


rlserver.install(console, ssh=os.environ.get("CONSOLE_PORT", 2222), authorized_keys="keys")
