"""One run over the stages: source, validate, prices, returns, forecasts, backtests.

Nothing here knows Prefect. The flows pass in a `Stages` whose members are Prefect tasks.
"""

from tasks.pipeline.driver import process, run_pipeline
from tasks.pipeline.recording import RunResult
from tasks.pipeline.run import Run
from tasks.pipeline.stages import Stages

__all__ = ["Run", "RunResult", "Stages", "process", "run_pipeline"]
