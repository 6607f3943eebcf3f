"""The ``loram`` command. Exit status: 0 done, 1 some graphs failed, 2 bad usage or input."""

import atexit
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence

from loram import LoramError
from loram_flows.cli.console import say
from loram_flows.cli.parser import parser


def main(arguments: Sequence[str] | None = None) -> int:
    args, status = parser().parse_args(arguments), 0
    if arguments is None and args.command[1] in ("project", "check"):
        _hurry()
    try:
        # Each command's libraries load only when it runs.
        module, function = args.command
        status = getattr(importlib.import_module(f"{__name__}.{module}"), function)(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return status
    except (LoramError, OSError) as error:
        say("; ".join([f"loram: error: {error}", *getattr(error, "__notes__", ())]))
    except MemoryError:
        say("loram: error: out of memory; the graph is too large for this machine")
    except KeyboardInterrupt as stop:
        say("; ".join(["loram: interrupted", *getattr(stop, "__notes__", ())]))
        return 128 + signal.SIGINT
    return 2


def _hurry() -> None:
    """For a process that ends with its command, and on a small graph does little but import."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    sys.meta_path.insert(0, _NoPandas())


class _NoPandas:
    """PyArrow imports pandas, where it is installed, only to see whether it was given a Series."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("this command does without pandas", name=name)
