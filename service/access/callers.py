"""Who is acting, and what they may do."""

import getpass
from dataclasses import dataclass
from typing import Literal, get_args

from service.errors import Forbidden

Role = Literal["viewer", "worker", "editor", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)  # each may do all that those before it may


@dataclass(frozen=True)
class RetryKey:
    """An Idempotency-Key, made particular to its caller and route, and a digest of the request that it came with."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class Actor:
    """The caller of an operation: a token's name, role and study, and the request's idempotency key."""

    name: str
    role: Role
    study: str | None = None  # the one study that a token is for
    retry: RetryKey | None = None

    def require(self, role: Role) -> None:
        """Raise Forbidden unless the caller has `role` or a higher one."""
        if ROLES.index(self.role) < ROLES.index(role):
            raise Forbidden(f'This needs the {role} role, and "{self.name}" is a {self.role}. Use another token.')

    def require_study(self, name: str | None) -> None:
        """Raise Forbidden unless the caller may use the study `name`. None stands for all studies at once."""
        if self.study not in (None, name):
            raise Forbidden(f'The token "{self.name}" is for the study "{self.study}" alone. Use another token.')


def own_user() -> Actor:
    """The user of a command that has a service to itself."""
    try:
        return Actor(getpass.getuser(), "admin")
    except (KeyError, OSError, ImportError):  # a container's user may have no name
        return Actor("local user", "admin")
