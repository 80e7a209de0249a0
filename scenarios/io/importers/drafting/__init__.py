"""What the importers of whole optimization models share: the hours, the tables so far, and hourly supply."""
