"""Readers for the files of other tools. Each makes the tables of a case, and notes all that it assumes."""
