"""One service for each kind of device."""
