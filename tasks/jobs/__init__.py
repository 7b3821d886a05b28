"""The parts from which every stage is written: subjects, jobs and their findings."""
