"""Reading and writing cases: folders, workbooks, and the files of other tools."""

from scenarios.import_options import ImportOptions
from scenarios.io.assemble import case_from_tables
from scenarios.io.files import import_case, load_case, write_case
from scenarios.io.fingerprint import case_hash
from scenarios.io.plausibility import advice

__all__ = ["ImportOptions", "advice", "case_from_tables", "case_hash", "import_case", "load_case", "write_case"]
