"""Ends a command's work on a Dask cluster when the command dies without cleaning up."""

import asyncio
import pickle
from collections.abc import Callable
from typing import Any

import distributed


class AfterClient(distributed.SchedulerPlugin):  # type: ignore[misc]
    """Runs in the scheduler. When a client leaves, it calls a function on every worker."""

    def __init__(self, name: str, client: str, function: Callable[[], None]) -> None:
        self.name, self._client, self._function = name, client, pickle.dumps(function)

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            self._calling = asyncio.ensure_future(self._call(scheduler))

    async def _call(self, scheduler: Any) -> None:
        message = {"op": "run", "function": self._function}
        message |= {"args": pickle.dumps(()), "kwargs": pickle.dumps({})}
        await scheduler.broadcast(msg=message, on_error="ignore")
        scheduler.remove_plugin(self.name)
