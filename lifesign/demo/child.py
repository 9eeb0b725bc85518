"""The squad runs in a process of its own, so that twenty pipelines never hold up a key press.

Its standard input carries the plan and then stays open. When that closes, however the parent ended, so does the child.
"""

import asyncio
import contextlib
import gc
import logging
import pickle
import sys
from collections.abc import AsyncIterator
from pathlib import Path

from lifesign.demo.plan import Plan
from shared.errors import LifesignError

_OVER = b"over\n"
_STOPPING_S = 10

logger = logging.getLogger(__name__)


class SquadProcess:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin
        assert process.stdout
        self._process, self._orders, self._output = process, process.stdin, process.stdout

    async def play(self, plan: Plan, directory: Path) -> None:
        """Returns when the plan's duration is over."""
        self._orders.write(pickle.dumps((plan, directory)))
        last_words = ""
        async for line in self._output:
            if line == _OVER:
                return
            last_words = line.decode(errors="replace").rstrip()
            logger.warning("%s", last_words)
        raise LifesignError(f"the simulated squad stopped: {last_words}")

    async def stop(self) -> None:
        self._orders.close()
        try:
            await asyncio.wait_for(self._output.read(), _STOPPING_S)
        except TimeoutError:
            self._process.kill()
        await self._process.wait()


@contextlib.asynccontextmanager
async def start_squad() -> AsyncIterator[SquadProcess]:
    """Started early, so that it loads while the broker starts."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", __name__),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
        start_new_session=True,  # Ctrl-C is for the parent, which stops things in order.
    )
    squad = SquadProcess(process)
    try:
        yield squad
    finally:
        await squad.stop()


def _say_over() -> None:
    sys.stdout.buffer.write(_OVER)
    sys.stdout.buffer.flush()


async def _serve() -> None:
    from lifesign.demo.squad import Squad

    try:
        plan, directory = pickle.load(sys.stdin.buffer)
    except EOFError:
        return
    task = asyncio.create_task(Squad(plan, directory).run(_say_over))
    loop = asyncio.get_running_loop()

    def stop() -> None:
        loop.remove_reader(sys.stdin)
        task.cancel()

    loop.add_reader(sys.stdin, stop)
    with contextlib.suppress(asyncio.CancelledError):
        await task


if __name__ == "__main__":
    from lifesign.cli import OBJECTS_PER_COLLECTION, explain

    gc.set_threshold(OBJECTS_PER_COLLECTION)
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    try:
        asyncio.run(_serve())
    except Exception as error:
        if (line := explain(error)) is None:
            raise
        sys.exit(line)
