"""Makes a virtual environment with pip in it, as any user, even where Debian left pip out of Python."""

import importlib.util
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

SYSTEM_CERTIFICATES = Path("/etc/ssl/certs/ca-certificates.crt")


def unpack_debian_packages(scratch: Path, *names: str) -> None:
    """Fetches packages with private lists and unpacks them in `scratch`, which takes no root."""
    for folder in ("lists/partial", "cache/archives/partial"):
        (scratch / folder).mkdir(parents=True)
    apt = ["apt-get", "-qq", f"-oDir::State::Lists={scratch}/lists", f"-oDir::Cache={scratch}/cache"]
    apt.append("-oAPT::Sandbox::User=root")
    subprocess.run([*apt, "update"], check=False)
    subprocess.run([*apt, "download", *names], cwd=scratch, check=True)
    for package in scratch.glob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, scratch], check=True)


def borrow_pip(target: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        unpack_debian_packages(scratch, "python3-pip-whl", "ca-certificates")
        (wheel,) = scratch.glob("usr/share/python-wheels/pip-*.whl")
        if not SYSTEM_CERTIFICATES.exists():
            bundle = target / "certificates.pem"
            roots = scratch.glob("usr/share/ca-certificates/mozilla/*.crt")
            bundle.write_bytes(b"\n".join(root.read_bytes() for root in roots))
            (target / "pip.conf").write_text(f"[global]\ncert = {bundle}\n")
        subprocess.run(
            [target / "bin/python", wheel / "pip", "install", "-q", "--no-index", wheel], check=True
        )


def main(target: Path) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Baliza needs Python 3.11 or later: name one with `make PYTHON=python3.11`.")
    has_pip = importlib.util.find_spec("ensurepip") is not None
    venv.create(target, with_pip=has_pip, symlinks=True, clear=True)
    if not has_pip:
        try:
            borrow_pip(target)
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"This Python has no pip, and fetching one failed ({error}). Install python3-venv.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
