"""GPS trackers on UDP and TCP."""
