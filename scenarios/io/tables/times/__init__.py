"""When each row of a series is: from the header, through the cells as written, to periods of real time."""
