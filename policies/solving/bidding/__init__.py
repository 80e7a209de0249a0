"""Finding the worst bids, and clearing them."""
