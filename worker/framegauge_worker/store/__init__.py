"""What the blob store holds: jobs, results, media and batches, kept in step with Redis."""
