"""Each policy's master problem, and what it adds when a solution overlooks something."""
