"""Running a study's tasks: in this process, in several, or on a cluster."""
