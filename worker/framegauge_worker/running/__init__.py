"""The worker itself: it takes a job, runs it in a child process and enforces its limits."""
