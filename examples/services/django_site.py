"""gunicorn examples.services.django_site:application --workers 2

A whole site in one file. In a project, the console goes in `console.py`, and the last line in `wsgi.py`.
"""

import os

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import transaction

import rlserver

settings.configure(
    ROOT_URLCONF=__name__,
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "site.db"}},
)
urlpatterns = []
application = get_wsgi_application()

from django.contrib.auth.models import User  # noqa: E402  (Django must be set up first.)

console = rlserver.Console("site> ", namespace={"User": User})
console.around(transaction.atomic)


@console.command
def users():
    """List the active users."""
    return User.objects.filter(is_active=True).order_by("username")


@console.command(complete={"names": lambda: User.objects.values_list("username", flat=True)})
def deactivate(names: list[str]):
    """Deactivate these users: all of them, or none."""
    for name in names:
        if not User.objects.filter(username=name).update(is_active=False):
            raise console.Error(f"there is no user {name}")


rlserver.install(console, ssh=os.environ.get("CONSOLE_PORT", 2222), authorized_keys="keys")
