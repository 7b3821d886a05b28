"""The entry point that existing prefect.yaml files give for the download flow."""
