"""Take every series, portfolio and book through the stages. Nothing here needs Prefect.

`stages` has their order. `OpenRun` reads each job's files and stores its result. The flows hand
the jobs to Prefect, and `driver` runs them in the calling thread.
"""

from tasks.pipeline.driver import process, run_pipeline
from tasks.pipeline.run import Run, RunResult

__all__ = ["Run", "RunResult", "process", "run_pipeline"]
