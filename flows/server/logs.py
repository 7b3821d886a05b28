"""What a run's log shows an operator, in the UI and at the terminal of `serve`."""

import logging

from tasks.errors import TailwatchError


def tidy_logs() -> None:
    """A mistake that the user can mend needs no traceback, and a task that went well no line."""
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(_tidy)


def _tidy(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, TailwatchError):
        # Prefect logs the error of a deployed flow again, as one of its engine.
        if str(record.msg).startswith("Engine execution exited"):
            return False
        record.msg, record.args, record.exc_info = str(error), (), None
    return not (
        record.name == "prefect.task_runs"
        and record.getMessage().startswith("Finished in state Completed")
    )
