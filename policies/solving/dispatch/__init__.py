"""The dispatch LP, kept in highspy for real time and for the worst-case search."""
