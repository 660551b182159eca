"""Where a campaign is kept: its record, its checkpoint and its table."""
