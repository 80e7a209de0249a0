"""The options of an import. Only pydantic is imported, so that the command line can show them at once."""

from pydantic import BaseModel, ConfigDict, Field


class ImportOptions(BaseModel):
    """What to add to a MATPOWER file, which has one hour of demand and no wind."""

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
