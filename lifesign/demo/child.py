"""The squad runs in processes of its own, so that twenty pipelines never hold up a key press.

A child is sent its plan, says when it is ready, and waits for the word to begin. Its standard input then stays open.
When that closes, however the parent ended, so does the child.
"""

import asyncio
import contextlib
import gc
import logging
import os
import pickle
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path

from lifesign.demo.plan import Plan
from shared.errors import LifesignError

_READY, _BEGIN, _OVER = b"ready\n", b"begin\n", b"over\n"
_STOPPING_S = 10

logger = logging.getLogger(__name__)


class _Child:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin
        assert process.stdout
        self._process, self.orders, self._output = process, process.stdin, process.stdout

    async def wait_for(self, word: bytes, warn: Callable[[str], None]) -> None:
        last_words = ""
        async for line in self._output:
            if line == word:
                return
            last_words = line.decode(errors="replace").rstrip()
            warn(last_words)
        raise LifesignError(f"the simulated squad stopped: {last_words}")

    async def stop(self) -> None:
        self.orders.close()
        try:
            await asyncio.wait_for(self._output.read(), _STOPPING_S)
        except TimeoutError:
            self._process.kill()
        await self._process.wait()


class SquadProcesses:
    def __init__(self, plan: Plan, children: Sequence[_Child]) -> None:
        self._plan, self._children = plan, children
        self._last_warning = ""

    async def play(self, directory: Path) -> None:
        """Returns when the plan's duration is over. All begin together, or their ranges would fit no one map."""
        for child, places in zip(self._children, self._plan.sections(), strict=True):
            child.orders.write(pickle.dumps((self._plan, directory, places)))
        await self._wait_for(_READY)
        for child in self._children:
            child.orders.write(_BEGIN)
        await self._wait_for(_OVER)

    async def stop(self) -> None:
        await asyncio.gather(*(child.stop() for child in self._children))

    def _warn(self, line: str) -> None:
        """What troubles one child usually troubles them all."""
        if line != self._last_warning:
            logger.warning("%s", line)
        self._last_warning = line

    async def _wait_for(self, word: bytes) -> None:
        async with asyncio.TaskGroup() as tasks:
            for child in self._children:
                tasks.create_task(child.wait_for(word, self._warn))


@contextlib.asynccontextmanager
async def start_squad(plan: Plan) -> AsyncIterator[SquadProcesses]:
    """Started early, so that it loads while the broker starts."""
    children: list[_Child] = []
    squad = SquadProcesses(plan, children)
    try:
        for _ in plan.sections():
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", __name__),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=asyncio.subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C is for the parent, which stops things in order.
            )
            children.append(_Child(process))
        yield squad
    finally:
        await squad.stop()


def _say(word: bytes) -> None:
    sys.stdout.buffer.write(word)
    sys.stdout.buffer.flush()


async def _serve() -> None:
    from lifesign.demo.section import Section

    try:
        plan, directory, places = pickle.load(sys.stdin.buffer)
    except EOFError:
        return
    section, loop = Section(plan, directory, places), asyncio.get_running_loop()
    task = asyncio.create_task(section.run(on_ready=lambda: _say(_READY), on_over=lambda: _say(_OVER)))

    def take_order() -> None:
        if os.read(sys.stdin.fileno(), len(_BEGIN)):
            section.begin()
        else:
            loop.remove_reader(sys.stdin)
            task.cancel()

    loop.add_reader(sys.stdin, take_order)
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
