"""The ``loram`` command. Exit status: 0 done, 1 some graphs failed, 2 bad usage or input."""

import importlib
import os
import signal
import sys
from collections.abc import Sequence

from loram import LoramError
from loram_flows.cli.console import say
from loram_flows.cli.parser import parser


def main(arguments: Sequence[str] | None = None) -> int:
    args = parser().parse_args(arguments)
    try:
        # Each command's libraries load only when it runs.
        module, function = args.command
        status: int = getattr(importlib.import_module(f"{__name__}.{module}"), function)(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (LoramError, OSError) as error:
        say("; ".join([f"loram: error: {error}", *getattr(error, "__notes__", ())]))
    except MemoryError:
        say("loram: error: out of memory; the graph is too large for this machine")
    except KeyboardInterrupt as stop:
        say("; ".join(["loram: interrupted", *getattr(stop, "__notes__", ())]))
        return 128 + signal.SIGINT
    return 2
