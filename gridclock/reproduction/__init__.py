"""The experiments of Cho (2021), run again and set beside the published results."""
