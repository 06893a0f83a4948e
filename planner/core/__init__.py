"""What every job builds on: kernel decorators, HiGHS, time limits, parallel jobs and geometry."""
