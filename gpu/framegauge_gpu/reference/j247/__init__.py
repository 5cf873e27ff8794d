"""The models of ITU-T J.247."""
