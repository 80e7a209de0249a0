from pydantic import BaseModel


class ImportOptions(BaseModel):
    wind: tuple[str, ...] = ()
