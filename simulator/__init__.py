"""The referee: policy contract, timeline, clock, plant, ledger and audit."""
