import asyncio
import inspect
import time


async def until(condition, seconds=60):
    """Waits for `condition()`, plain or async, to be true, and returns its value."""
    deadline = time.monotonic() + seconds
    pause = 0.005
    while True:
        value = condition()
        if inspect.isawaitable(value):
            value = await value
        if value:
            return value
        if time.monotonic() > deadline:
            raise AssertionError(f"still {value!r} after {seconds} s: {inspect.getsource(condition).strip()}")
        await asyncio.sleep(pause)
        pause = min(pause * 1.5, 0.1)
