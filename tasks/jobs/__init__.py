"""What every stage is written with: jobs, their findings, and the subject that they work on."""
