import pytest

from baliza_codec.tetra.dialogue import Dialogue, Timing
from baliza_codec.tetra.dialogue_steps import Down, Outgoing, Ready, Sent, Write

OK = b"\r\nOK\r\n"
ACCEPTED = b"\r\n+CMGS: 0\r\n\r\nOK\r\n"
HELP = Outgoing(102, b"\x82\x04\xe3\x01HELP ME", 88, reference=0xE3)
SEND_HELP = b"AT+CMGS=102,88\r\n8204E30148454C50204D45\x1a"


class Bench:
    """A radio that answers at once, a byte at a time, on a clock that the test moves."""

    def __init__(self, answers=None, echo=False, obeys=True):
        self.answers = {b"AT+CNUMF?\r": b"\r\n+CNUMF: 0,9990009900000101\r\n2,16777184\r\n" + OK}
        self.answers |= answers or {}
        self.echo, self.obeys, self.silent = echo, obeys, False
        self.now, self.written, self.news = 0, [], []
        self.dialogue = Dialogue(Timing(5, 4, 30), 0)
        self.wait(0)

    def take(self, outputs):
        for output in outputs:
            if isinstance(output, Ready | Down | Sent):
                self.news.append(output)
            elif isinstance(output, Write):
                self.written.append(output.data)
                if not self.silent:
                    reply = output.data * self.echo + self.answers.get(output.data, OK)
                    self.echo &= not (self.obeys and output.data == b"ATE0\r")
                    self.say(reply)

    def say(self, data):
        self.take([each for byte in data for each in self.dialogue.feed(bytes([byte]), self.now)])

    def wait(self, seconds):
        end = self.now + seconds
        while self.dialogue.deadline <= end:
            self.now = max(self.now, self.dialogue.deadline)
            self.take(self.dialogue.feed(b"", self.now))
        self.now = end

    def send(self, sds=HELP):
        self.news.clear()
        self.take(self.dialogue.send(sds, self.now))


@pytest.mark.parametrize("echo", [False, True])
def test_start_up_goes_on_past_a_refused_service(echo):
    answers = {
        b"AT+CTSP=2,2,20\r": b"\r\n+CME ERROR: 3\r\n",
        b"AT+CTSP=1,3,195\r": b"\r\n+CME ERROR: 39\r\n",
        b"AT+CMGS=?\r": b"\r\n+CMGS: (0-16777214),(8-800)\r\n" + OK,
        b"AT+GMM?\r": b"\r\n+CSQ: 20,99\r\n+GMM: MTP3550\r\n" + OK,
    }
    bench = Bench(answers, echo)
    assert b"".join(bench.written).startswith(
        b"AT\rATE0\rAT+CNUMF?\rAT+CTSP=2,2,20\rAT+CTSP=1,2,20\rAT+CTSP=1,3,130\rAT+CTSP=1,3,10\r"
    )
    assert bench.news == [Ready(101, 800, "MTP3550")]


def test_services_are_asked_for_again_at_each_probe():
    bench = Bench({b"AT+CTSP=1,3,130\r": b"\r\n+CME ERROR: 3\r\n"})
    del bench.answers[b"AT+CTSP=1,3,130\r"]
    bench.wait(100)
    assert bench.written.count(b"AT+CTSP=1,3,130\r") == 4


@pytest.mark.parametrize(
    ("reply", "outcome", "detail"),
    [
        (ACCEPTED + b"\r\n+CMGS: 0,4,E3\r\n", "sent", None),
        (b"\r\n+CMGS: 0,4,227\r\n" + OK, "sent", None),
        (ACCEPTED + b"\r\n+CMGS: 0,5,7\r\n", "sent", "the radio gave no send status"),
        (ACCEPTED + b"\r\n+CMGS: 0,5,227\r\n", "busy", "the radio could not send it"),
        (
            ACCEPTED + b"+CME ERROR: 42\r\n+CMGS: 0,5,227\r\n",
            "busy",
            "the radio is busy signalling (error 42)",
        ),
        (ACCEPTED + b"+CME ERROR: 35\r\n+CMGS: 0,4,227\r\n", "sent", None),
        (b"\r\n+CME ERROR: 34\r\n", "refused", "a parameter is out of range (error 34)"),
        (b"", "busy", "the radio does not answer"),
    ],
)
def test_each_send_ends_once(reply, outcome, detail):
    bench = Bench({SEND_HELP: reply})
    bench.written.clear()
    bench.send()
    assert bench.written[:2] == [b"AT+CTSDS=12,0\r", SEND_HELP]
    bench.wait(10)
    assert [each for each in bench.news if isinstance(each, Sent)] == [Sent(HELP, outcome, detail)]


def test_a_status_is_awaited_only_while_it_may_come():
    bench = Bench()
    bench.send()
    with pytest.raises(RuntimeError, match="in flight"):
        bench.send()
    bench.dialogue.reported(102, 0xE3)
    bench.wait(0)
    for _ in range(3):
        bench.send()
        assert not bench.dialogue.free
        bench.wait(4)
    bench.send()
    assert bench.dialogue.free


def test_two_silent_periods_mean_down_and_an_answer_starts_up_again():
    bench = Bench()
    bench.silent = True
    bench.wait(59)
    assert bench.news == [Ready(101)]
    bench.wait(7)
    assert bench.news[1] == Down("the radio does not answer")
    bench.silent = False
    bench.wait(6)
    assert (bench.news[-1], bench.written.count(b"AT+CTSP=1,3,130\r")) == (Ready(101), 2)


def test_an_echo_or_another_identity_means_a_restart():
    bench = Bench()
    bench.echo = True
    bench.wait(30)
    bench.answers[b"AT+CNUMF?\r"] = b"\r\n+CNUMF: 6,09990009900000007\r\n" + OK
    bench.wait(90)
    assert bench.news == [Ready(101), Ready(101), Ready(7)]


def test_a_radio_that_always_echoes_starts_up_once():
    bench = Bench(echo=True, obeys=False)
    bench.send()
    bench.wait(100)
    assert bench.written.count(b"ATE0\r") == 1


def test_text_can_not_become_a_command():
    assert Outgoing(1, b"\x1a\rATZ\r", 48).commands[1] == b"AT+CMGS=1,48\r\n1A0D41545A0D\x1a"
    with pytest.raises(ValueError, match="not an SDS of 16 bits"):
        Outgoing(1, b"A", 16)
