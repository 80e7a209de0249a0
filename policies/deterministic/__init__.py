"""One schedule for the point forecast, and hindsight."""
