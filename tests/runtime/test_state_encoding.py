import asyncio

import msgspec
import pytest

from baliza_runtime.folds.state_encoding import ITEMS_A_STEP, FrozenItems, encode
from baliza_runtime.system.tasks import LoopYielder, background


@pytest.mark.parametrize("count", [0, 1, ITEMS_A_STEP, 2 * ITEMS_A_STEP + 1])
async def test_other_tasks_run_while_a_state_is_encoded_and_what_they_change_is_left_out(monkeypatch, count):
    monkeypatch.setattr(LoopYielder, "AFTER_SECONDS", 0)
    changing = []
    state = (FrozenItems((n, "é") for n in range(count)), ((), {"later": changing}), changing, None)
    expected = msgspec.json.encode(state)

    async def change():
        while True:
            changing.append(1)
            await asyncio.sleep(0)

    async with background("change", change()):
        assert await encode(state) == expected
        assert bool(changing) == bool(count)
