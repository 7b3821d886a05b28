"""Runs rules with Great Expectations. Importing this module takes seconds."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import great_expectations as gx
import numpy as np
import numpy.typing as npt
import pandas as pd
from great_expectations.data_context.data_context.context_factory import set_context
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.core.expect_column_values_to_be_between import (
    ExpectColumnValuesToBeBetween,
)

from tasks.validation.rules import Rule

Floats = npt.NDArray[np.float64]

_EVERY_ROW = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}


def failing(values: Mapping[Rule, Floats]) -> dict[Rule, Floats]:
    """Return, of the values given for each rule, those that fail it.

    One thread at a time: threads that share a context get each other's results.
    """
    context, batches = _context()
    set_context(context)
    # Shorter columns end in nulls, over which a range passes.
    names = {rule: f"{rule.name} {place}" for place, rule in enumerate(values)}
    frame = pd.DataFrame({names[rule]: pd.Series(column) for rule, column in values.items()})
    suite = gx.ExpectationSuite("prices", [_expectation(*each) for each in names.items()])
    report = batches.get_batch({"dataframe": frame}).validate(suite, result_format=_EVERY_ROW)
    results = {result.expectation_config.kwargs["column"]: result for result in report.results}
    found = {}
    for rule, column in values.items():
        result = results[names[rule]]
        failed = result.result.get("unexpected_index_list") or []
        # An expectation that could not run names no row, which would let every row pass.
        if len(failed) != result.result.get("unexpected_count"):
            raise RuntimeError(f"the rule {rule.name} did not run: {result.exception_info}")
        found[rule] = column[failed]
    return found


def _expectation(rule: Rule, column: str) -> Any:
    return ExpectColumnValuesToBeBetween(
        column=column, min_value=rule.least, max_value=rule.most, description=rule.expects
    )


@cache
def _context() -> tuple[Any, Any]:
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    config.data_docs_sites = {}
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("source").add_dataframe_asset("prices")
    return context, asset.add_batch_definition_whole_dataframe("history")
