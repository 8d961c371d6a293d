"""Commands that only a crash box takes."""

from baliza_codec.commands.base import Command


class ReadAcceleration(Command, tag="read_acceleration", kw_only=True, frozen=True):
    """Asks for the accelerometer's last reading."""

    PROTOCOLS = ("crashbox",)
