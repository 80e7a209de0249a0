"""The built-in cases. `scenarios.io.load_case` opens them; docs/reference/cases.md has their sources."""

BUILT_IN = {
    "two-hours": "A lesson to check by hand: three units and one gust",
    "four-bus": "Three congested hours; the worst wind is not all-low or all-high",
    "island": "A made-up island: a month of quarter-hour forecasts and records",
    "rts24": "IEEE RTS 24-bus system with three wind farms and three batteries",
    "rts24-dr": "The 24-bus system with every load flexible, and no wind",
    "rts24-mixed": "rts24 with a fifth of each load flexible",
    "ieee300": "IEEE 300-bus system with 15 wind farms and 15 batteries",
    "ieee300-dr": "The 300-bus system with every load flexible, and no wind",
    "rts-gmlc": "RTS-GMLC: 73 buses and a year of records (needs the extra [rts])",
}
