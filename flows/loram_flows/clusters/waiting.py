"""How long a run waits while its cluster has tasks and no worker."""

from loram_flows.environment import seconds_from_environment

_LIMIT_VARIABLE = "LORAM_WORKER_WAIT_SECONDS"
# It leaves time to add a node and to pull the image.
_DEFAULT_LIMIT_SECONDS = 600
HOW_TO_WAIT_LONGER = f"where jobs or pods queue for longer, raise {_LIMIT_VARIABLE}"


def wait_limit() -> float:
    """How many seconds a run waits for a worker, or for a scheduler that has to queue like one."""
    return seconds_from_environment(_LIMIT_VARIABLE, _DEFAULT_LIMIT_SECONDS)
