"""The solver's options, shared by the function, the command line and the flow."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, Literal

from loram.errors import InputError
from loram.options.documentation import lists_own_fields
from loram.options.fields import (
    MAX_SEED,
    NO_UNKNOWN_KEYS,
    check_choices,
    checked_float,
    checked_int,
    option,
)
from loram.options.knowledge import (
    check_agreement,
    checked_edges,
    checked_groups,
    checked_tiers,
    edge_texts,
)

MAX_RANK = 1024
MAX_THREADS = 1024
MAX_NULL_SAMPLES = 1_000_000
PAPERS_THRESHOLD = 0.05  # a share of the graph's largest magnitude
POWERS = {"squared": 2, "absolute": 1, "count": 0}  # of an edge's magnitude, by `Options.cost`
_LAMBDA_RANGE = (1e-6, 1e6)


@lists_own_fields
@dataclass(frozen=True, kw_only=True)
class Options:
    """How to project a graph. Each field is also a keyword of ``project``, and a flag.

    Parameters
    ----------
    **fields
        The fields below, each with its description.

    Raises
    ------
    InputError
        If a value is out of range, or two do not go together.

    Examples
    --------
    >>> import loram
    >>> options = loram.Options(cost="absolute")
    >>> loram.project([[0, 3], [2, 0]], options).objective
    2.0
    """

    # Prefect's server deletes every key called "required" from a schema, a field's name included.
    __pydantic_config__ = NO_UNKNOWN_KEYS | {
        "json_schema_extra": {
            "description": "How to project a graph.",  # for the form, in place of the docstring
            "patternProperties": {"^required$": {"type": "array"}},
        }
    }

    method: Literal["loram", "paper", "search", "notears", "notears-low-rank"] = option(
        "loram", "loram: LoRAM, then refinement and a bound; search: the same without LoRAM"
    )
    threshold: float | None = option(
        None, "drop edges below this share of the largest weight off the diagonal, as noise"
    )
    min_weight: float | None = option(None, "drop edges whose magnitude is below this, as noise")
    cost: Literal["squared", "absolute", "count"] = option(
        "squared", "what removing an edge costs: its squared weight, its magnitude, or 1"
    )
    effort: Literal["fast", "normal", "thorough", "unlimited"] = option(
        "normal", "work for the DAG and its bound; unlimited: until a proof, time_limit or Ctrl-C"
    )
    time_limit: float | None = option(
        None, "seconds a graph after which the best DAG so far is returned"
    )
    slack: float = option(
        0.03, "share of the objective that an unweighted hierarchy may trade for likelier edges"
    )
    required: tuple[tuple[Any, Any], ...] = option(
        (),
        "edges that are never removed, as (source, target) pairs",
        accepts="Iterable[Any] | None",
    )
    forbidden: tuple[tuple[Any, Any], ...] = option(
        (),
        "edges that are never kept, as (source, target) pairs",
        accepts="Iterable[Any] | None",
    )
    forbidden_groups: tuple[tuple[tuple[Any, ...], tuple[Any, ...]], ...] = option(
        (),
        "(sources, targets) pairs of lists of nodes; no edge from a source to a target is kept",
        accepts="Iterable[Any] | None",
    )
    tiers: tuple[tuple[Any, ...], ...] = option(
        (),
        "lists of nodes, earliest first; no edge or path leads back to an earlier tier",
        accepts="Iterable[Iterable[Any]] | None",
    )
    pdag: bool = option(
        False, "take a pair joined both ways with the same magnitude as undirected, and orient it"
    )
    lambdas: tuple[float, ...] = option(
        (1.0, 2.0, 3.0, 4.0, 5.0), "penalty parameters to try", accepts="Iterable[float] | float"
    )
    rank: int | None = option(None, "columns of LoRAM's factors (default: from the graph's size)")
    sigma: Literal["abs", "square"] = option("abs", "what makes weights non-negative inside h")
    gradient: Literal["auto", "approximate", "exact", "spectral"] = option(
        "auto", "gradient of h; auto is spectral for loram, and the paper's approximate for paper"
    )
    null_samples: int = option(
        0, "solve so many copies with shuffled directions, for null_cut_share and p_value"
    )
    seed: int = option(0, "seed of every random choice")
    threads: int = option(1, "threads for one graph; the DAG depends on it only if unlimited")

    def __post_init__(self) -> None:
        check_choices(self)
        clean: dict[str, Any] = {
            "slack": checked_float("slack", self.slack, 0, 1),
            "seed": checked_int("seed", self.seed, 0, MAX_SEED),
            "null_samples": checked_int("null_samples", self.null_samples, 0, MAX_NULL_SAMPLES),
            "threads": checked_int("threads", self.threads, 1, MAX_THREADS),
            "lambdas": _checked_lambdas(self.lambdas),
            "required": checked_edges("required", self.required),
            "forbidden": checked_edges("forbidden", self.forbidden),
            "forbidden_groups": checked_groups(self.forbidden_groups),
            "tiers": checked_tiers(self.tiers),
            "pdag": bool(self.pdag),
        }
        check_agreement(
            clean["required"], clean["forbidden"], clean["forbidden_groups"], clean["tiers"]
        )
        if self.threshold is not None:
            clean["threshold"] = checked_float("threshold", self.threshold, 0, 1)
        if self.min_weight is not None:
            clean["min_weight"] = checked_float("min_weight", self.min_weight, 0, math.inf)
        if self.time_limit is not None:
            clean["time_limit"] = checked_float("time_limit", self.time_limit, 0, math.inf)
            if clean["time_limit"] == 0:
                raise InputError("time_limit must be above 0 seconds; leave it out for no limit")
        if self.rank is not None:
            clean["rank"] = checked_int("rank", self.rank, 1, MAX_RANK)
        if self.gradient == "spectral" and self.method == "paper":
            raise InputError("gradient 'spectral' is not in the paper; use it with method 'loram'")
        for name, value in clean.items():
            object.__setattr__(self, name, value)  # the class is frozen
        if self.null_samples:
            _require_testable(self)


def stored_options(options: Options) -> dict[str, Any]:
    """The options as JSON values. Nodes are text there, as everywhere in a store."""

    def texts(nodes: Iterable[Any]) -> list[str]:
        return sorted(set(map(str, nodes)))

    return asdict(options) | {
        "required": sorted(edge_texts(options.required)),
        "forbidden": sorted(edge_texts(options.forbidden)),
        "forbidden_groups": sorted(list(map(texts, group)) for group in options.forbidden_groups),
        "tiers": list(map(texts, options.tiers)),
    }


def has_knowledge(options: Options) -> bool:
    """Whether the options rule some edges out."""
    return bool(options.tiers or options.forbidden or options.forbidden_groups)


def has_constraints(options: Options) -> bool:
    """Whether a graph must go through ``loram.constraints`` before a method can solve it."""
    return has_knowledge(options) or options.pdag


def seeks_nearest(options: Options) -> bool:
    """Whether the method keeps the input's weights and proves a bound, as the paper's do not."""
    return options.method in ("loram", "search")


def solution_threshold(options: Options) -> float:
    """The share of the graph's largest magnitude at which LoRAM's solution is cut."""
    return PAPERS_THRESHOLD if options.threshold is None else options.threshold


def input_threshold(options: Options) -> float:
    """The share of the graph's largest magnitude below which an edge is weak."""
    if options.threshold is None and seeks_nearest(options):
        return 0.0
    return solution_threshold(options)


def require_steady_method(options: Options, what: str) -> None:
    """Refuse the methods that change weights and prove no bound. ``what`` needs the others."""
    if not seeks_nearest(options):
        raise InputError(f"{what} needs method 'loram' or 'search', not {options.method!r}")


def require_no_test(options: Options, what: str) -> None:
    """Refuse ``null_samples`` with a start, which the shuffled copies would not have."""
    if options.null_samples:
        raise InputError(
            f"null_samples cannot go with {what}: the graph would be held to earlier decisions, "
            "and its shuffled copies would not"
        )


def _require_testable(options: Options) -> None:
    """The test takes every direction for a coin's toss, and compares nearest DAGs."""
    require_steady_method(options, "null_samples")
    if options.effort == "unlimited" and options.time_limit is None:
        raise InputError("with null_samples, effort 'unlimited' needs time_limit, for each copy")
    for name in "required", "forbidden", "forbidden_groups", "tiers", "pdag":
        if getattr(options, name):
            raise InputError(
                f"null_samples cannot go with {name}, which gives the directions a meaning that "
                "shuffling them would destroy; test the graph without it"
            )


def require_an_end(options: Options) -> None:
    """Refuse a search without end where there are many graphs, as one would hold up the rest."""
    if options.effort == "unlimited" and options.time_limit is None:
        raise InputError(
            "with many graphs, effort 'unlimited' needs time_limit: the seconds for each graph"
        )


def _checked_lambdas(values: Any) -> tuple[float, ...]:
    """One value or many, sorted and each once."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    lambdas = {checked_float("each of lambdas", value, *_LAMBDA_RANGE) for value in values}
    if not lambdas:
        raise InputError("lambdas is empty; give at least one value, such as (1, 2, 3, 4, 5)")
    return tuple(sorted(lambdas))
