"""The Prefect server: starting one, connecting to it, and our use of its internals."""
