"""The lessons of `gridclock teach`. Every number in them comes from a run of the simulator."""
