"""Alerts on their way out: Prefect events, the automation, and delivery around a run."""
