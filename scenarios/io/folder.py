import tomllib
from pathlib import Path
import pandas as pd
from scenarios.case import Case
from scenarios.cases import BUILT_IN
from scenarios.errors import InputError
from scenarios.io.assemble import case_from_tables
from scenarios.io.settings import toml_text
from scenarios.io.tabulate import settings_of, tables_of

def load_case(source: str | Path) -> Case:
    from scenarios.cases.recipes import RECIPES
    if source in RECIPES:
        return RECIPES[source][1](load_case(RECIPES[source][0]), source)
    folder = Path(__file__).parents[1] / "cases" / source if source in BUILT_IN else Path(source)
    if not (folder / "case.toml").exists():
        raise InputError(f"{source}: no such case")
    return case_from_tables(tomllib.loads((folder / "case.toml").read_text()), {p.stem: pd.read_csv(p, dtype=str, keep_default_na=False) for p in folder.glob("*.csv")})

def write_case(case: Case, folder: str | Path) -> None:
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "case.toml").write_text(toml_text(settings_of(case)))
    for name, table in tables_of(case).items():
        table.to_csv(folder / f"{name}.csv", index=False)
