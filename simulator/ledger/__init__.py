"""The ledger: from the logs of days to the tables of a run."""
