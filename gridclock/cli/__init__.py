"""The command line. Commands import what is heavy inside their functions, so --help answers at once."""
