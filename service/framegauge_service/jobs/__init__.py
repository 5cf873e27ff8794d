"""Single jobs: their requests and uploads, their lists, results and frames."""
