"""What loram's flow, deployments and work pools are called on a Prefect server."""

import re
from dataclasses import dataclass

from loram import InputError

FLOW = "loram"
SKIPPED = "Skipped"  # the final state of a night that another has made needless
_POOL = "loram"
_ON_DEMAND = "on-demand"
_NIGHTLY = "nightly"
# A name becomes part of an artifact's key, in which Prefect allows no other characters.
_VALID_NAME = re.compile(r"[a-z0-9][a-z0-9-]{0,62}")


@dataclass(frozen=True)
class Names:
    """The names of one ``loram up``: the default ones, or those made from its ``--name``."""

    name: str | None = None

    def __post_init__(self) -> None:
        if self.name is not None and not _VALID_NAME.fullmatch(self.name):
            raise InputError(
                f"--name {self.name!r} must be up to 63 lowercase letters, digits and dashes, "
                "such as genes-2"
            )

    @classmethod
    def of_pool(cls, pool: str | None) -> "Names | None":
        """The names that go with a work pool, or None if it is not one of loram's."""
        if pool == _POOL:
            return cls()
        name = (pool or "").removeprefix(f"{_POOL}-")
        if name != pool and _VALID_NAME.fullmatch(name):
            return cls(name)
        return None

    @property
    def pool(self) -> str:
        return self.with_suffix(_POOL)

    @property
    def on_demand(self) -> str:
        return _ON_DEMAND if self.name is None else f"{self.name}-{_ON_DEMAND}"

    @property
    def nightly(self) -> str:
        return _NIGHTLY if self.name is None else f"{self.name}-{_NIGHTLY}"

    def with_suffix(self, default: str) -> str:
        """A pool's name or an artifact's key: ``loram`` becomes ``loram-genes``."""
        return default if self.name is None else f"{default}-{self.name}"


def is_nightly(deployment: str) -> bool:
    """Whether a deployment of the flow is a nightly one, under whichever ``--name``."""
    return deployment == _NIGHTLY or deployment.endswith(f"-{_NIGHTLY}")
