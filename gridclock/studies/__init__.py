"""Many runs: their settings, their life from launch to resume, and their results. Start with `launch`."""
