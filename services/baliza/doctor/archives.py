"""Whether telemetry can leave the log of a system that archives it, without being archived."""

from collections.abc import AsyncIterator

from baliza.archive import age_limit, audit_trail
from baliza.doctor import Finding
from baliza_runtime.log.connection import Log


async def examine(log: Log) -> AsyncIterator[Finding]:
    if (warning := await age_limit.age_limit_warning(log)) and (names := await audit_trail.recorded(log)):
        lost = age_limit.missed(await log.extent("telemetry"), list(names))
        yield Finding("fault" if lost else "warning", "archive", lost or warning, age_limit.REMEDY)
