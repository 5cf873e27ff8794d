"""Job records, the blob store, the queue and the RQ worker."""
