"""The tail part of a model: from standardised residuals to VaR, ES and pit."""
