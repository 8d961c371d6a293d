import gzip
import json
import os
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from baliza.archive.file_events import check
from baliza.archive.file_finding import find, is_archive
from baliza.archive.file_format import ArchiveFile, Heading, Writer
from baliza.archive.file_names import name_of
from baliza.command_io.outputs import Output
from baliza_codec.errors import UserError
from baliza_runtime.log.messages import Message
from tests.support.samples import at

MESSAGES = [Message("telemetry", n, "position", b'[{"lat":42.%d},{"lat":1}]' % n) for n in (1, 2)]


def written(folder, messages=MESSAGES, first=1, last=2, domain="default", version=1):
    heading = Heading(version, domain, "00ff", at(first), at(last), first, last)
    path = folder / name_of(heading)
    with path.open("wb") as file:
        writer = Writer(Output(file.fileno()), heading)
        writer.write(messages)
        writer.seal()
    return path


def test_the_file_is_gzip_of_json_lines_with_the_events_as_in_an_export(tmp_path):
    path = written(tmp_path, [MESSAGES[0], Message("telemetry", 2, "position", b"\xff", True, 3)])
    assert path.name == "telemetry-default-2024-05-06-000000000001-000000000002-00ff.jsonl.gz"
    *lines, seal = gzip.decompress(path.read_bytes()).decode().splitlines()
    assert lines == [
        '{"baliza_archive":1,"domain":"default","log_id":"00ff","start":"2024-05-06T12:00:01Z",'
        '"end":"2024-05-06T12:00:02Z","first":1,"last":2}',
        '["events",1,"position",0,false,23]',
        '{"lat":42.1}',
        '{"lat":1}',
        '["base64",2,"position",3,true,7]',
        '"/w=="',
    ]
    assert json.loads(seal)[:2] == ["seal", "sha256"]


PIECES = st.sampled_from([b"[", b"]", b"{}", b",", b" ", b"\n", b"\r", b'{"a":"\xff"}', b'{"a":\n1}', b"1"])


@given(st.binary() | st.lists(PIECES).map(lambda pieces: b"[%s]" % b"".join(pieces)))
@example(b"")
@example(b'[{},["seal","sha256","0"]]')
def test_any_message_comes_back_byte_for_byte(tmp_path_factory, data):
    messages = [Message("telemetry", 1, "position", data), MESSAGES[1]]
    assert list(ArchiveFile(written(tmp_path_factory.getbasetemp(), messages)).messages()) == messages


@pytest.mark.parametrize("unpack", [bytes, gzip.decompress], ids=["compressed", "unpacked"])
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, unpack):
    path = written(tmp_path)
    path.write_bytes(unpack(path.read_bytes()))
    assert list(ArchiveFile(path).messages()) == MESSAGES
    for size in reversed(range(path.stat().st_size)):
        os.truncate(path, size)
        with pytest.raises(UserError, match=r"is cut short|is damaged"):
            check(ArchiveFile(path), lambda _: None)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace(b"42.2", b"43.2"), "is damaged: its checksum does not match"),
        (lambda text: text.replace(b'"last":2', b'"last":3'), "is damaged: its checksum does not match"),
        (lambda text: text.replace(b'{"lat":1}\n', b"", 1), "is damaged: a message is not where"),
        (lambda text: text + text, "is damaged: something follows its seal"),
        (lambda text: text[: text.index(b'["seal"')], "is cut short: it ends before its seal"),
        (lambda text: text.replace(b'archive":1', b'archive":2'), "has format 2.*upgrade Baliza"),
        (lambda text: b"name,phone\n", "is not from `baliza archive`"),
    ],
)
def test_an_altered_file_is_refused_with_the_cause(tmp_path, change, cause):
    path = written(tmp_path)
    path.write_bytes(gzip.compress(change(gzip.decompress(path.read_bytes()))))
    with pytest.raises(UserError, match=cause):
        check(ArchiveFile(path), lambda _: None)


def test_a_folder_tells_of_a_missing_file_and_refuses_two_domains(tmp_path):
    with pytest.raises(UserError, match="has no file from `baliza archive`"):
        find([tmp_path], print)
    renamed, later = written(tmp_path).rename(tmp_path / "z"), written(tmp_path, [], 5, 6)
    (tmp_path / "notes.txt").write_text("x")
    warnings = []
    assert [file.path for file in find([tmp_path], warnings.append)] == [renamed, later]
    assert warnings == [
        f"Left out 1 other name in {tmp_path}, such as notes.txt.",
        f"z and {later.name} lack the messages between them.",
    ]
    written(tmp_path, domain="north")
    with pytest.raises(UserError, match="the domains default, north: name those of one"):
        find([tmp_path], print)


@pytest.mark.parametrize(
    ("encoding", "ending"),
    [
        ("utf-8-sig", "\n"),
        ("utf-16", "\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\n"),
        ("utf-8", "\r\n"),
        ("utf-8", "\r"),
    ],
)
def test_a_file_that_an_editor_has_saved_is_refused_as_such(tmp_path, encoding, ending):
    path = tmp_path / "day.jsonl"
    path.write_text(gzip.decompress(written(tmp_path).read_bytes()).decode(), encoding, newline=ending)
    assert is_archive(path)
    with pytest.raises(UserError, match="has been saved with another encoding or line ending"):
        find([path], print)


def test_a_pipe_is_refused_without_being_read(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path / "pipe", Path("-")):
        with pytest.raises(UserError, match="can't come from a pipe"):
            find([path], print)
