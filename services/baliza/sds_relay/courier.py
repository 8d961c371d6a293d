"""Decides what happens next to the message at the head of a line."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from baliza.sds_relay.line import Line
from baliza.sds_relay.parcel import Parcel, Slip
from baliza.sds_relay.radios import Radios
from baliza.sds_relay.references import UNTRACKED
from baliza.sds_relay.settings import RelaySettings
from baliza.sds_relay.standing import Verdict
from baliza_codec.events import stable_id
from baliza_codec.events.tetra import SdsRequested
from baliza_codec.registry import DeviceEntry

NO_RADIO = "waiting for a radio: no TETRA port is up"


class Courier:
    def __init__(self, settings: RelaySettings, radios: Radios, devices: Mapping[str, DeviceEntry]) -> None:
        self._settings = settings
        self._radios = radios
        self._devices = devices

    def verdict(self, parcel: Parcel) -> Verdict:
        """How it stands, by what has been heard."""
        if parcel.delivered:
            return Verdict("delivered", True)
        if parcel.verdict.final:
            return parcel.verdict
        if parcel.failure:
            return Verdict("failed", True, parcel.failure)
        slip = parcel.next_slip()
        detail = (slip.cause if slip else None) if self._radios.healthy else NO_RADIO
        return Verdict("sent" if any(each.aired for each in parcel.slips) else "queued", False, detail)

    def advance(self, line: Line, parcel: Parcel, now: datetime) -> SdsRequested | Verdict | None:
        """The next try, or the message's end, or None while it has to wait."""
        expired = (now - parcel.message.time).total_seconds() >= self._settings.sds_expiry_seconds
        if not parcel.begun:
            if expired:
                return self._given_up(parcel, self._expiry(None))
            healthy = [radio.port for radio in self._radios.healthy]
            if not healthy or not self._radios.idlest(healthy, parcel.message.urgent):
                return None
            entry = self._devices.get(parcel.message.device)
            try:
                parcel.split(self._radios.most_bits, bool(entry and entry.tetra and entry.tetra.plain_parts))
            except ValueError as error:
                return Verdict("failed", True, str(error))
        while slip := parcel.next_slip():
            if slip.busy >= self._settings.sds_busy_attempts:
                return self._given_up(parcel, f"{slip.cause}, after {slip.busy} tries")
            if slip.due and now < slip.due:
                return None
            if line.tries_left(parcel, slip):
                return (
                    self._given_up(parcel, self._expiry(slip))
                    if expired
                    else self._try(line, parcel, slip, now)
                )
            # The rest still goes: the radio may be one that receives and doesn't report.
            slip.abandoned = True
        return Verdict("sent", True) if parcel.to_talkgroup else self._unconfirmed(parcel)

    def _try(self, line: Line, parcel: Parcel, slip: Slip, now: datetime) -> SdsRequested | Verdict | None:
        piece, message = slip.piece, parcel.message
        if slip.flight:
            slip.cause = f"port {piece.port}: TETRA ingest did not answer"
        fit = [radio for radio in self._radios.healthy if radio.most_bits >= parcel.longest_bits]
        if not fit:
            slip.cause = f"waiting for a radio that sends {parcel.longest_bits} bits"
            return None
        refused = set[str]().union(*(each.refused for each in piece.slips))
        willing = [radio for radio in fit if radio.port not in refused]
        if not willing:
            return self._given_up(parcel, slip.cause or "every radio refused it")
        ports = [radio.port for radio in willing if radio.device != message.device] or [willing[0].port]
        ports = [port for port in ports if port != piece.shunned] or ports
        port = self._radios.idlest([piece.port] if piece.port in ports else ports, message.urgent)
        if port is None:
            return None
        slip = piece.next_slip(port) or slip
        reference = line.references.free(now) if slip.reference is None else slip.reference
        group = line.references.free_group() if piece.group_reference is None else piece.group_reference
        data = slip.part.encode(reference, group, not parcel.to_talkgroup and reference != UNTRACKED)
        return SdsRequested(
            time=now,
            received=now,
            id=stable_id(message.id, slip.number, slip.requests + 1, now),
            message=message.id,
            part=slip.number,
            parts=len(parcel.slips),
            port=port,
            ssi=parcel.ssi,
            reference=reference,
            data=data.hex().upper(),
            bits=8 * len(data),
            expires=now + timedelta(seconds=self._settings.sds_request_seconds),
            urgent=message.urgent,
            attempt=slip.requests + 1,
            group_reference=group,
            most_bits=parcel.most_bits,
            plain=parcel.plain,
        )

    def _expiry(self, slip: Slip | None) -> str:
        cause = (slip and slip.cause) if self._radios.healthy else "no TETRA port is up"
        return f"expired after {self._settings.sds_expiry_seconds:g} s" + (f": {cause}" if cause else "")

    def _given_up(self, parcel: Parcel, cause: str) -> Verdict:
        # A request that ingest never answered may have gone on air.
        gone = sum(slip.aired or slip.owed > 0 for slip in parcel.slips)
        if gone and gone == len(parcel.slips):
            return Verdict("unconfirmed", True, cause)
        return Verdict(
            "failed", True, cause + (f"; {gone} of {len(parcel.slips)} parts went" if gone else "")
        )

    def _unconfirmed(self, parcel: Parcel) -> Verdict:
        missing = [slip for slip in parcel.slips if slip.piece.port not in slip.confirmed]
        detail = "no delivery report came"
        if len(parcel.slips) > 1:
            detail += f" for {len(missing)} of {len(parcel.slips)} parts"
        if any(slip.reference == UNTRACKED for slip in missing):
            detail += ": none was asked for, since every reference still awaits one"
        elif cause := next((slip.cause for slip in missing if slip.cause), None):
            detail += f": {cause}"
        return Verdict("unconfirmed", True, detail)
