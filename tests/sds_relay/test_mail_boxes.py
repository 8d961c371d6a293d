import imaplib
import mailbox

import pytest

from baliza.sds_relay.mail.imap import ImapMailbox
from baliza.sds_relay.mail.settings import GatewaySettings
from tests.support.dovecot import USERS, dovecot
from tests.support.gateway import mail, queued, register, run_gateway
from tests.support.servers import Relay
from tests.support.waiting import until


@pytest.fixture(autouse=True)
async def fleet(site):
    await register(site)


def flags(box):
    return {message["subject"]: message.get_flags() for message in box}


async def test_maildir_mail_is_marked_read_only_once_stored(site, tmp_path):
    box = mailbox.Maildir(tmp_path / "box")
    async with Relay(site.settings.nats_url) as link:
        await run_gateway(site, nats_url=link.url, maildir=str(tmp_path / "box"), gateway_max_bytes=500)
        link.cut()
        box.add(mail("blind", to="x@example.org", more="Delivered-To: patrol@example.org\r\n"))
        box.add(mail("nobody", to="x@example.org"))
        box.add(mail("away", more="Auto-Submitted: auto-replied\r\n"))
        box.add(mail("large") + b"x" * 500)
        await until(lambda: site.faults("gateway"))
        assert flags(box)["blind"] == ""
        link.mend()
        await until(lambda: not list((tmp_path / "box/new").iterdir()))
        await site.stop("gateway")
    assert flags(box) == {"blind": "S", "nobody": "FS", "away": "FS", "large": "FS"}
    assert set(await queued(site)) == {("tetra:1002", "blind\nOpen it")}


async def test_a_maildir_for_each_address_and_a_hasty_sender_holds_up_no_other(site, tmp_path):
    box = tmp_path / "1002"
    mailbox.Maildir(box)
    for name, sender in [("cur/0:2,S", "c"), ("new/1", "a"), ("new/2", "a"), ("cur/3:2,", "b")]:
        (box / name).write_bytes(mail(name[4], sender=f"{sender}@example.org"))
    await run_gateway(site, maildir=str(tmp_path), gateway_sender_per_minute=1)
    assert await queued(site, 2) == [("tetra:1002", "1\nOpen it"), ("tetra:1002", "3\nOpen it")]
    assert (box / "new/2").exists()


def imap_settings(server, security, user="radios"):
    return {
        "imap_host": "127.0.0.1",
        "imap_port": server.tls if security == "tls" else server.plain,
        "imap_security": security,
        "imap_user": user,
        "imap_password": USERS[user],
        "imap_ca_file": server.ca_file,
    }


async def test_imap_mail_is_relayed_and_marked_read_under_each_security(site):
    async with dovecot() as server:
        with imaplib.IMAP4("127.0.0.1", server.plain, timeout=60) as client:
            client.login("radios", USERS["radios"])
            client.select()

            def search(key):
                client.noop()
                return client.search(None, key)[1][0]

            for security, user in [("tls", "radios"), ("starttls", "other"), ("none", "radios")]:
                await run_gateway(site, gateway_max_bytes=500, **imap_settings(server, security, user))
                client.append("INBOX", None, None, mail("large") + b"x" * 500)
                client.append("INBOX", None, None, mail(security))
                await until(lambda: not search("UNSEEN"))
                await site.stop("gateway")
            assert search("FLAGGED") == b"1 3 5"
        assert await queued(site) == [
            ("tetra:1001", f"{way}\nOpen it") for way in ("tls", "starttls", "none")
        ]


async def test_imap_faults_are_named_and_a_fetch_leaves_mail_unread():
    async with dovecot() as server:
        for wrong, cause in [
            ({"imap_ca_file": ""}, "CERTIFICATE_VERIFY_FAILED"),
            ({"imap_folder": "No such"}, "BALIZA_IMAP_FOLDER"),
            ({"imap_password": "wrong"}, "refused the login"),
        ]:
            box = ImapMailbox(GatewaySettings(**imap_settings(server, "starttls") | wrong))
            with pytest.raises((OSError, imaplib.IMAP4.error), match=cause):
                box.unread()
            box.close()
        with imaplib.IMAP4("127.0.0.1", server.plain, timeout=60) as client:
            client.login("radios", USERS["radios"])
            client.append("INBOX", None, None, mail())
        box = ImapMailbox(GatewaySettings(**imap_settings(server, "tls")))
        (found,) = box.unread()
        assert box.fetch(found, 1000) == mail()
        box.close()
        assert box.unread() == [found]
        box.close()
