"""Reading and writing cases: folders, workbooks, and the files of other tools."""

from scenarios.io.assemble import case_from_tables
from scenarios.io.folder import load_case, write_case
from scenarios.io.tabulate import case_hash

__all__ = ["case_from_tables", "case_hash", "load_case", "write_case"]
