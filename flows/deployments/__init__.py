"""The deployments and their schedules, in a prefect.yaml or under `tailwatch serve`."""
