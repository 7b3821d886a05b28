"""Alerts: detecting them, recording them in a ledger, and sending each one once."""
