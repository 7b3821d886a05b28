"""Delivery of alerts from a flow, through Prefect's events and automations."""
