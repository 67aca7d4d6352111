"""One line for each request and each fit, on standard error. No token, password or body is ever logged."""

import logging
import time


def configure(level: str) -> None:
    """Send the service's log to standard error, from `level` up."""
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(name)s[%(process)d] %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    for name, least in (("gsa", level.upper()), ("uvicorn", "WARNING"), ("py.warnings", "WARNING")):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(least)
    logging.captureWarnings(True)


def discard() -> None:
    """Keep the service's log out of a command's own output."""
    for name in ("gsa", "uvicorn"):
        logging.getLogger(name).handlers = [logging.NullHandler()]
