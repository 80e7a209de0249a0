"""The options of an import. Only pydantic is imported, so that the command line can show them at once."""

from pydantic import BaseModel, ConfigDict, Field


class ImportOptions(BaseModel):
    """What another tool's file leaves open. A MATPOWER file has one hour of demand and no wind."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    wind_farm: tuple[str, ...] = Field(default=(), description="Add a wind farm; repeat it for more.")
    wind_farms: int | None = Field(
        default=None, ge=1, le=1000, description="Add this many equal wind farms, at the largest loads."
    )
    wind_share: float = Field(default=0.2, gt=0, le=10, description="Their total capacity over the peak demand.")
    load_shape: str | None = Field(
        default=None, description="Scale demand by hour: rts24, or a CSV file with the columns hour and factor."
    )
    segments: int = Field(default=4, ge=1, le=50, description="The straight pieces that replace a polynomial cost.")
    day_hours: int | None = Field(
        default=None, ge=1, le=168, description="Hours in a day. Default: all of them, up to 168, and else 24."
    )
    as_farms: bool = Field(default=False, description="Make farms of renewables that have a cost, and leave it out.")
    steps: bool | None = Field(
        default=None, description="Keep records shorter than an hour. Default: all but those of a long RTS-GMLC folder."
    )


FORMATS_OF_OPTION = {
    **dict.fromkeys(("wind_farm", "wind_farms", "wind_share", "load_shape"), ("MATPOWER",)),
    "segments": ("MATPOWER", "PyPSA"),
    **dict.fromkeys(("day_hours", "as_farms"), ("PyPSA", "UnitCommitment.jl")),
}
"""The formats to which each option applies."""
