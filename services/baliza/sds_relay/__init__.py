"""The SDS relay: messages to TETRA radios, and the mail gateway in both directions."""
