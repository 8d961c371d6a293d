import pytest
from hypothesis import given
from hypothesis import strategies as st

from baliza_codec.tetra.at import LineReader, Unreadable
from baliza_codec.tetra.at_errors import RadioError
from baliza_codec.tetra.at_lines import IncomingSds, Ok, OwnIdentity, SdsHeader, SendLimit, parse_line

HELP = b"\r\n+CTSDSR: 12,101,0,102,0,88\r\n8204E30148454C50204D45\r\n"
HELP_SDS = IncomingSds(12, 101, 102, 88, b"\x82\x04\xe3\x01HELP ME")


def read(*chunks):
    reader = LineReader()
    heard = [each for chunk in chunks for each in reader.feed(chunk)] + reader.finish()
    meanings = [each.meaning for each in heard if not isinstance(each.meaning, SdsHeader)]
    return [each.fault.code if isinstance(each, Unreadable) else each for each in meanings]


def test_a_read_may_break_anywhere():
    data = HELP + b"\r\nOK\r\n"
    for cut in range(len(data)):
        assert read(data[:cut], data[cut:]) == [HELP_SDS, Ok()]


@pytest.mark.parametrize(
    ("line", "meaning"),
    [
        ("+CTSDSR: 12,999009900001001,1,09990009900001002,1,808,1", SdsHeader(12, 1001, 1002, 808, True)),
        ("+CTSDSR : 12,102,0,101 ,0,32", SdsHeader(12, 102, 101, 32)),
        ("+CTSDSR: 13,,,1002,0,16", SdsHeader(13, None, 1002, 16)),
        ("+CTSDSR: 12,1002,32", SdsHeader(12, None, 1002, 32)),
        ("+CTSDSR: 12,34948123456,4,1002,0,32", SdsHeader(12, None, 1002, 32)),
        ("+CNUMF: 0,9990009900001001", OwnIdentity(0, 1001, 999, 99)),
        ("+CNUMF: 6,09990009900001001", OwnIdentity(6, 1001, 999, 99)),
        ("+CMGS: (0-16777214,1-255),(8-1184)", SendLimit(1184)),
        ("+CME ERROR: 42", RadioError(42)),
    ],
)
def test_lines(line, meaning):
    assert parse_line(line) == meaning


def test_a_reference_is_read_in_hex_and_in_decimal():
    readings = [parse_line(f"+CMGS: 0,4,{text}").references for text in ("E3", "181", "16")]
    assert readings == [{227}, {181}, {16, 22}]


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"+CTSDSR: 12,1,0,2,0,32\r\n8210\r\n", "wrong_length"),
        (b"+CTSDSR: 12,1,0,2,0,16\r\n821000\r\n", "wrong_length"),
        (b"+CTSDSR: 13,1,0,2,0,8\r\n00\r\n", "wrong_length"),
        (b"+CTSDSR: 12,1,0,2,0,16\r\n82ZZ\r\n", "bad_hex"),
        (b"+CTSDSR: 12,1,0,2,0,16\r\n", "missing_data"),
        (b"+CTSDSR: 12,x,0,2,0,16\r\n", "bad_header"),
        (b"+CTSDSR: 12,99999999,0,2,0,16\r\n", "bad_identity"),
        (b"A" * 5000, "too_long"),
    ],
)
def test_a_fault_is_named_and_the_next_message_is_read(data, code):
    data += HELP
    assert read(data) == read(*(bytes([byte]) for byte in data)) == [code, HELP_SDS]


@given(st.binary(max_size=200))
def test_noise_never_hides_the_next_message(noise):
    assert read(noise + HELP)[-1] == HELP_SDS
