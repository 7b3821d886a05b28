"""The explain stage: where a book's risk comes from, and its stress tests."""
