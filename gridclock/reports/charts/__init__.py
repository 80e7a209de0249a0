"""The charts of the report. `figures` lists them all."""
