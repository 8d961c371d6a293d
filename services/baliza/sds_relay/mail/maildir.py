"""A Maildir, or a folder that holds one for each address."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from baliza.sds_relay.mail.polling import Unread


class Maildirs:
    def __init__(self, root: str, domain: str) -> None:
        self._root = Path(root).expanduser()
        self._domain = domain

    def unread(self) -> list[Unread]:
        if (self._root / "new").is_dir():
            boxes = {self._root: ""}
        else:
            boxes = {
                box: box.name if "@" in box.name else f"{box.name}@{self._domain}"
                for box in self._root.iterdir()
                if (box / "new").is_dir()
            }
        if not boxes:
            raise FileNotFoundError(f"{self._root} holds no Maildir: check BALIZA_MAILDIR")
        return [mail for _, mail in sorted(each for box in boxes.items() for each in self._unread_in(*box))]

    def _unread_in(self, box: Path, address: str) -> Iterator[tuple[int, Unread]]:
        # A mail program that only lists a mail moves it to `cur`. S is for seen and T for trashed.
        for path in (*box.glob("new/[!.]*"), *box.glob("cur/[!.]*")):
            name, _, flags = path.name.partition(":2,")
            if not set(flags) & {"S", "T"} and path.is_file():
                with suppress(FileNotFoundError):
                    yield path.stat().st_mtime_ns, Unread(str(path), ascii(name)[1:-1], address)

    def fetch(self, mail: Unread, most_bytes: int) -> bytes | None:
        with suppress(FileNotFoundError), open(mail.place, "rb") as file:
            return file.read(most_bytes)
        return None

    def mark_read(self, mail: Unread, flagged: bool) -> None:
        path = Path(mail.place)
        name, _, flags = path.name.partition(":2,")
        flags = "".join(sorted({*flags, *("FS" if flagged else "S")}))
        seen = path.parent.with_name("cur")
        seen.mkdir(exist_ok=True)
        with suppress(FileNotFoundError):
            path.rename(seen / f"{name}:2,{flags}")

    def close(self) -> None:
        """Nothing is held open."""
