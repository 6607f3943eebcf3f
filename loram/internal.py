"""What the other two packages need beyond ``loram`` and ``loram.graph``. It is not public."""

from typing import TYPE_CHECKING

from loram.errors import cleaning_up, described, warn
from loram.lazy import lazy_names
from loram.options.fields import NO_UNKNOWN_KEYS, amended, check_choices, option, whole

if TYPE_CHECKING:
    from loram.batches import solve_batch
    from loram.core.array import Array
    from loram.core.records import Record, Records
    from loram.projection import SOLVER_REVISION, solve
    from loram.result.flat import RESULT_STATS, TRIALS, losses, result_from
    from loram.result.metrics import accuracies
    from loram.result.record import REASONS
    from loram.result.remarks import WEAK_SHARE, result_remarks, threshold_decides

__getattr__, __dir__ = lazy_names(__name__)
