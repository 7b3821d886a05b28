"""Where the stages run: threads, processes or a Dask cluster, each through its Prefect runner."""
