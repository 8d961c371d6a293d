from tests.support.waiting import until


async def run_when(site, condition):
    """The first run that the API shows to meet the condition."""

    async def found():
        return next((run for run in await site.api.items("/runs") if condition(run)), None)

    return await until(found)
