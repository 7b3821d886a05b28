"""Tail models, which turn standardised residuals into VaR, ES and loss probabilities."""
