"""The plant, which trusts no policy and shares no code with their models."""
