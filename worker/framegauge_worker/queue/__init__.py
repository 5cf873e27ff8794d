"""What Redis holds: the jobs' live state, their indexes, the RQ queues and the list of workers."""
