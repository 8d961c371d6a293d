"""The `baliza` command: the only package that knows every service."""
