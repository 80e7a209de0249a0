"""Robust commitment against uncertain bids: nested C&CG, clearing and rebidding."""
