"""Finding the facts that deserve an alert, remembering them, and sending them once."""
