"""The lessons of `gridclock teach`. Every number in them comes from a run of the simulator."""

TITLES = {
    1: "You are the operator",
    2: "A promise that cannot be kept",
    3: "Ranges restore the guarantee",
    4: "Why ranges beat an affine rule",
    5: "What a better intra-day forecast is worth",
    6: "Bids that arrive hour by hour",
}
