"""What every service shares: settings, the log, the database and a life cycle."""
