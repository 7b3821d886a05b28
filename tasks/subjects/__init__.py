"""Series and portfolios as subjects of the stages. The third kind is in `tasks.books`."""
