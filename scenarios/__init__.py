"""The world: system data, network, uncertainty sets, forecasts and realizations."""
