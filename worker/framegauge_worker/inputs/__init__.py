"""Gets a job's videos as local files: from the store, from the source roots or from a playlist."""
