"""Books in the pipeline: their holdings, their stored form, and what a run works out of them."""
