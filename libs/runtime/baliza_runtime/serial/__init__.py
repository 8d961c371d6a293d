"""Serial ports: device paths, and bridges over `socket://` and `rfc2217://`."""

from baliza_runtime.serial.lines import Line, LineSplitter
from baliza_runtime.serial.link import SerialLink
from baliza_runtime.serial.port import Port, Session
from baliza_runtime.serial.ports import follow_ports
from baliza_runtime.serial.wires import PortDownError

__all__ = ["Line", "LineSplitter", "Port", "PortDownError", "SerialLink", "Session", "follow_ports"]
