"""A run's stages as Prefect tasks."""

from collections.abc import Callable
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import TaskRun
from prefect.context import TaskRunContext
from prefect.utilities.engine import emit_task_run_state_change_event


class Tasks:
    """Prefect sends their states as events, in the background, and drops those that fail."""

    def __init__(self) -> None:
        self._runs: list[TaskRun] = []

    def __call__(self, name: str, step: Callable[[], Any]) -> Any:
        # A closure, since Prefect would walk through a million graphs in a task's arguments.
        @task(name=name, cache_policy=NO_CACHE, persist_result=False)
        def stage() -> Any:
            if context := TaskRunContext.get():
                self._runs.append(context.task_run)
            return step()

        return stage()

    def send_again(self) -> None:
        for run in self._runs[:]:
            if run.state:
                emit_task_run_state_change_event(run, None, run.state)
