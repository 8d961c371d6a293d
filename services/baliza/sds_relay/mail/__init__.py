"""Mail to radios: an SMTP listener, a Maildir and an IMAP mailbox."""
