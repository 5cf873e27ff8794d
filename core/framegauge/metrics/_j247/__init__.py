"""What the J.247 models and OPVQ share: the frames that they see, their windows, and what a repeat is."""
