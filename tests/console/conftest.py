import pytest

from tests.support.browser import Browser


@pytest.fixture
async def browser():
    async with Browser() as browser:
        yield browser
