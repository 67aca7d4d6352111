from tests.client.tools import client, gsa, home, spawn  # noqa: F401
