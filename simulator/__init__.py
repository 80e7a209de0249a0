"""The referee: policy contract, clock, plant, ledger, studies and their reports."""
