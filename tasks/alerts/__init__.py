"""Finding the facts that deserve an alert, remembering them, and posting them to a webhook."""
