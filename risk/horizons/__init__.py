"""The loss of several days together: by simulated paths, overlapping sums, or the root of time."""
