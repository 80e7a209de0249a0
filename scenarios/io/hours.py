import numpy as np
class Timeline:
    def __init__(self, settings): self.first_hour = settings.first_hour; self.day_hours = settings.day_hours
    def read(self, sheet, names, problems, repeats=False):
        k = sheet.header.index("hour")
        return sheet.columns[k].astype(int) - 1, sheet.without([k])
