"""Two-stage robust commitment with operating ranges: box and hybrid, with widening and replanning."""
