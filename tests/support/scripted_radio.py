"""A radio's end of a port, as a table of literal replies."""

import re

from tests.support.serial_peers import SerialPeer, port_where
from tests.support.waiting import until

OK = b"\r\nOK\r\n"
ACCEPTED = b"\r\n+CMGS: 0\r\n\r\nOK\r\n"
_COMMAND = re.compile(rb"AT\+CMGS=[0-9][^\x1a]*\x1a|(?!AT\+CMGS=[0-9])[^\r]*\r")


class ScriptedRadio(SerialPeer):
    """A command that isn't in `replies` gets OK, and a message gets `on_send`."""

    def __init__(self, ssi, kind="pty", port=0):
        super().__init__(kind, port)
        self.ssi = ssi
        self.replies = {b"AT+CNUMF?\r": b"\r\n+CNUMF: 0,99900099%08d\r\n" % ssi + OK}
        self.on_send = ACCEPTED + b"\r\n+CMGS: 0,4\r\n"
        self.commands, self.sent = [], []
        self.echo = self.silent = False

    def _hear(self, data):
        self.heard += data
        while found := _COMMAND.match(self.heard):
            command, self.heard = found[0], self.heard[found.end() :]
            self.commands.append(command)
            if is_message := command.endswith(b"\x1a"):
                self.sent.append(command)
            if not self.silent:
                self.send(command * self.echo + self.replies.get(command, self.on_send if is_message else OK))
                self.echo &= command != b"ATE0\r"

    def receive(self, digits, caller=101, service=12, bits=None):
        header = f"+CTSDSR: {service},{caller},0,{self.ssi},0,{bits or len(digits) * 4}"
        self.send(f"\r\n{header}\r\n{digits}\r\n".encode())

    async def has_sent(self, count=1):
        await until(lambda: len(self.sent) >= count)
        return self.sent


async def add_radio(site, ssi=102, kind="pty", name="base", port=0, **fields):
    radio = await site.enter_async_context(ScriptedRadio(ssi, kind, port))
    await site.api.call("POST", "/ports", {"name": name, "protocol": "tetra", "url": radio.url, **fields})
    await port_where(site.api, name, up=True)
    return radio
