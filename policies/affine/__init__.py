"""Two-stage robust commitment with an affine dispatch rule."""
