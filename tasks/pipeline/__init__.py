"""One run over the stages, as far as that needs no Prefect.

`stages` holds the pure functions, each with the jobs that it has for a series. `OpenRun` reads
their files and stores their results. The flows hand the jobs to Prefect.
"""

from tasks.pipeline.driver import process, run_pipeline
from tasks.pipeline.run import Run, RunResult

__all__ = ["Run", "RunResult", "process", "run_pipeline"]
