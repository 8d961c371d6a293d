"""How a channel fails."""


class ChannelError(Exception):
    """A short cause. It goes into the log, so it holds no secret."""
