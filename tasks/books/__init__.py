"""Books of holdings in the pipeline: store, check, value and forecast them."""
