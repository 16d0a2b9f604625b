"""Reading what users bring: networks, reports and settings."""
