"""Many runs: their settings, the runner, the run folder and statistics."""
