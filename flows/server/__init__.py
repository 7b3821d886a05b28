"""The Prefect server: starting one, connecting to it, and what Prefect keeps to itself."""
