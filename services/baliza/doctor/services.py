"""What the running services say of themselves, and whether anybody would hear of an emergency."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from baliza.doctor import Finding
from baliza_runtime.log import store_failures
from baliza_runtime.log.connection import Log
from baliza_runtime.outgoing.last_resort import LastResort
from baliza_runtime.service import safeguards, status
from baliza_runtime.service.status import Statuses
from baliza_runtime.settings import Settings
from baliza_runtime.system.health_endpoints import NEEDS_OPERATOR

CHECK = "services"
LISTEN_SECONDS = 1.5 * status.EVERY_SECONDS
_FREE_SPACE = "free or add space. It recovers by itself; a NATS that you run yourself may need a restart"


async def examine(log: Log, statuses: Statuses) -> AsyncIterator[Finding]:
    """Leaves what it has heard in `statuses`."""
    with suppress(TimeoutError):
        async with asyncio.timeout(LISTEN_SECONDS):
            await status.listen(log, statuses.hear)
    present = statuses.present()
    faults = {(each.service, *fault) for each in present for fault in each.faults.items()}
    for service, check, fault in sorted(faults):
        lasting = fault.startswith(NEEDS_OPERATOR)
        fix = _FREE_SPACE if check == store_failures.CHECK else "read the service's log"
        seen = f"{service}: {fault.removeprefix(NEEDS_OPERATOR)}"
        yield Finding("fault" if lasting else "warning", CHECK, seen, fix)
    if present and not faults:
        yield Finding("ok", CHECK, f"{len(present)} answered, and none reports a fault")
    for use, variable in (("log", "BALIZA_LOG_FOLDER"), ("database", "BALIZA_DATABASE_FOLDER")):
        if present and not any(use in each.disks for each in present):
            seen = f"no service can see the disk of the {use}, so nothing warns before it is full"
            yield Finding("warning", "disk alerts", seen, f"set {variable} for a service on its machine")
    for each in await safeguards.ask(log):
        if each.name != "log":
            yield Finding("ok" if each.holds else "warning", each.name.replace("_", " "), each.seen, each.fix)


async def try_last_resort(settings: Settings) -> list[Finding]:
    check, channel = "last resort test", LastResort(settings)
    if not channel.is_set:
        fix = "run this with the services' environment"
        return [Finding("fault", check, "BALIZA_LAST_RESORT_URL is not set here", fix)]
    errors = await channel.errors("a test", "This tests the last-resort channel. Nothing is wrong.")
    return [
        Finding("fault", check, f"address {number}: {error}", "correct BALIZA_LAST_RESORT_URL")
        if error
        else Finding("ok", check, f"address {number} took the message")
        for number, error in enumerate(errors, 1)
    ]
