"""What a metric is made of: its declaration, its meter, and the batches that it is fed."""
