"""The ``loram`` command. Exit status: 0 done, 1 some graphs failed, 2 bad usage or input."""

import atexit
import gc
import logging
import signal
from collections.abc import Sequence

from loram import LoramError
from loram_flows.cli.console import replace_closed_streams, say
from loram_flows.cli.parser import parser
from loram_flows.cli.verbosity import logging_to_stderr

logger = logging.getLogger(__name__)

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000  # for a command that does little else than import
_BAD_INPUT = 2
_INTERRUPTED = 128 + signal.SIGINT  # what a shell reports for a process that Ctrl-C ended


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command with ``arguments``, or with the process's own, and return its exit status."""
    replace_closed_streams()
    args = parser().parse_args(arguments)
    owns_the_process = arguments is None
    if owns_the_process:
        atexit.register(gc.freeze)  # spares a last collection of all that was imported
        if args.short_lived:
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    with logging_to_stderr(args.verbose + args.verbose_before_command):
        # An error that we expect becomes one line. Any other is a bug, and keeps its traceback.
        try:
            return args.function(args)
        except (LoramError, OSError) as error:
            _report(f"error: {error}", error)
        except MemoryError as error:
            _report("error: out of memory; the graph is too large for this machine", error)
        except KeyboardInterrupt as interruption:
            _report("interrupted", interruption)
            return _INTERRUPTED
    return _BAD_INPUT


def _report(message: str, error: BaseException) -> None:
    logger.debug("the command ended here", exc_info=error)
    notes = getattr(error, "__notes__", ())
    say("; ".join([f"loram: {message}", *notes]))
