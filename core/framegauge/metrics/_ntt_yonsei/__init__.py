"""What the NTT and Yonsei models share: a level correction by regression, freezes, and a first global registration."""
