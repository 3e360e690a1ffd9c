"""What the commodities and referees of concurrent flow and benefit flow have in common."""
