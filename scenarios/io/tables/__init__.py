"""Reading tables as people save them: any encoding, separator, spelling of numbers and form of time stamp."""
