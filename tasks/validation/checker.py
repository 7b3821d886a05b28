"""Runs suites with Great Expectations, and gives back the rows that fail each expectation."""

from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

_EVERY_ROW = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}


class Checker:
    """One series' validation. Threads that share a context get each other's results."""

    def __init__(self) -> None:
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(),
            progress_bars=ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
        config.data_docs_sites = {}
        context = gx.get_context(project_config=config, mode="ephemeral")
        asset = context.data_sources.add_pandas("source").add_dataframe_asset("prices")
        self._batches = asset.add_batch_definition_whole_dataframe("history")
        self.checks: list[tuple[str, str, bool, int, str]] = []
        """Rule, outcome, success, count and description of each expectation run so far."""

    def failures(self, suite: gx.ExpectationSuite, measures: pd.DataFrame) -> pd.DataFrame:
        """Each failure's rule, outcome and reason, under the row's label, in the suite's order."""
        batch = self._batches.get_batch({"dataframe": measures})
        report = batch.validate(suite, result_format=_EVERY_ROW)
        results: dict[str, Any] = {
            result.expectation_config.meta["rule"]: result
            for result in report.results
            if result.expectation_config
        }
        labels: list[int] = []
        found = []
        for expectation in suite.expectations:
            meta = expectation.meta or {}
            result = results[meta["rule"]]
            failed = result.result.get("unexpected_index_list") or []
            # An expectation that could not run names no row, which would let every row pass.
            if len(failed) != result.result.get("unexpected_count"):
                raise RuntimeError(f"the rule {meta['rule']} did not run: {result.exception_info}")
            description = expectation.description or ""
            self.checks.append(
                (meta["rule"], meta["outcome"], bool(result.success), len(failed), description)
            )
            labels += failed
            found += [
                (meta["rule"], meta["outcome"], meta["reason"].format_map(row))
                for row in (measures.loc[failed].to_dict("records") if failed else [])
            ]
        index = pd.Index(labels, dtype="int64")
        return pd.DataFrame(found, index, ["rule", "outcome", "reason"], dtype="str")
