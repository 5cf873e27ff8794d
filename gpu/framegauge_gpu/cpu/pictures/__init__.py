"""Scaling, filling and summarising pictures, for conversion and alignment."""
