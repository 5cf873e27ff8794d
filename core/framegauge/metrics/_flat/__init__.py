"""What the metrics share that need a source of flat regions."""
