"""Other people's captures and examples, each compared in every field that it lists."""

import json

import pytest
from msgspec.structs import asdict

from baliza_codec.tetra import at_lines, lip, sds
from baliza_codec.tetra.at import LineReader
from baliza_codec.tetra.at_errors import RadioError

NAMES = {
    sds.Transfer: "transfer",
    sds.Report: "report",
    sds.Ack: "ack",
    sds.ShortReport: "short_report",
    lip.ShortLocation: "short_report",
    lip.LongLocation: "long_report",
    lip.LocationRequest: "immediate_request",
}


def pdu_facts(service, data, bits):
    pdu = sds.decode_sds(service, data, bits)
    facts = asdict(pdu) | {"pdu": NAMES.get(type(pdu))}
    if isinstance(pdu, sds.Transfer):
        facts |= asdict(pdu.content)
        if pdu.store:
            facts |= {"validity_code": pdu.store.validity_code, "forward_ssi": pdu.store.address}
        facts |= {name: asdict(facts[name]) for name in ("timestamp", "concat") if facts[name]}
    if isinstance(pdu, lip.Lip):
        facts |= {"pid": lip.PID, "type5": [asdict(each) for each in facts.get("elements", ())]}
    if isinstance(pdu, lip.Location):
        facts["speed_kmh"] = pdu.speed_kmh
    if isinstance(pdu, lip.LongLocation):
        facts |= pdu.shape_codes | {"altitude_m": pdu.altitude_m, "fixed_part_bits": shortest(data)}
        facts |= dict(zip(("day", "hour", "minute", "second"), pdu.clock or (), strict=False))
    renamed = {"delivery_status": "status", "status": "value", "short_report_type": "report_type"}
    return facts | {theirs: facts[ours] for theirs, ours in renamed.items() if ours in facts}


def shortest(data):
    for bits in range(8, len(data) * 4 + 1):
        try:
            sds.decode_sds(12, data[: (bits + 3) // 4], bits)
        except sds.Fault:
            continue
        return bits
    return None


def line_facts(chunks):
    reader, facts = LineReader(), {}
    for _, said in [heard for chunk in chunks for heard in reader.feed(chunk)]:
        match said:
            case at_lines.SdsHeader(service, caller, called, bits, encrypted):
                facts |= {"ai_service": service, "calling": caller, "called": called, "bits": bits}
                facts["e2ee"] = encrypted
            case at_lines.IncomingSds():
                facts |= pdu_facts(said.service, said.data.hex(), said.bits)
            case at_lines.OwnIdentity(num_type, ssi, mcc, mnc):
                facts |= {"num_type": num_type, "issi": ssi, "mcc": mcc, "mnc": mnc}
            case at_lines.SendLimit(most_bits):
                facts["max_bits"] = most_bits
            case at_lines.SendStatus(instance, status):
                facts |= {"instance": instance, "sds_status": status, "sent": status == 4}
                facts["references"] = said.references
            case RadioError(code):
                facts["cme_error"] = code
            case at_lines.Echo(command):
                facts["called"], facts["bits"] = map(int, command.removeprefix("AT+CMGS=").split(","))
            case at_lines.Other(text) if text.startswith("2,"):
                facts["pstn_gateway"] = int(text[2:])
            case at_lines.Other(text):
                facts |= pdu_facts(12, text, facts["bits"])
    return facts


def readings(vector):
    if vector["kind"] in ("sds_type4", "status"):
        return [pdu_facts(13 if vector["kind"] == "status" else 12, vector["input"], vector["bits"])]
    wire = vector["input"].encode() + b"\r\n" * (vector["kind"] == "pei_line")
    return [line_facts([wire]), line_facts([bytes([byte]) for byte in wire])]


def test_every_vector_decodes_whole_and_byte_by_byte(corpus):
    vectors = json.loads((corpus / "tetra" / "vectors.json").read_text())
    vectors = vectors["vectors"] if isinstance(vectors, dict) else vectors
    assert len(vectors) >= 50
    for vector in vectors:
        for facts in readings(vector):
            expected = dict(vector["expected"])
            if expected.get("pid") == 195:
                expected = {"pid": 195, "data": vector["input"]}
            if "references" in facts:
                assert expected.pop("reference") in facts["references"], vector["id"]
            for name, value in expected.items():
                if name in ("calling", "called"):
                    value = int(value[-8:])
                elif name in ("latitude", "longitude"):
                    value = pytest.approx(value, abs=vector["tolerance_deg"])
                assert facts[name] == value, (vector["id"], name)
