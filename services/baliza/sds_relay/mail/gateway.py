"""Starts the mail gateway and the keyword services."""

from baliza.sds_relay.mail.settings import GatewaySettings
from baliza_runtime.backbone import Backbone
from baliza_runtime.lifecycle import Lifecycle


async def start_gateway(life: Lifecycle, settings: GatewaySettings, backbone: Backbone) -> None:
    """Returns without waiting for the log."""
