"""The stages of the pipeline, its settings and its lake."""
