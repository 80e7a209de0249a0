"""PyPSA networks, from a CSV folder or a netCDF file, with the meaning that `optimize` gives them in PyPSA 1.4."""
