"""The building blocks of the pipeline's stages: jobs, their inputs and their reported results."""
