"""The server of the vehicle mesh."""
