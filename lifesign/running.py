"""Running a role until it ends or is told to stop."""

import asyncio
import contextlib
import signal
from collections.abc import Coroutine
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def run_until_stopped(role: Coroutine[Any, Any, object]) -> None:
    """Ctrl-C, SIGTERM and a closed terminal cancel the role, so that its `finally` blocks and children end."""

    async def supervise() -> None:
        task = asyncio.create_task(role)
        for number in STOP_SIGNALS:
            # A signal that was ignored on entry, as under nohup, stays ignored.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        with contextlib.suppress(asyncio.CancelledError):
            await task

    asyncio.run(supervise())
