"""Opens, decodes and converts videos."""
