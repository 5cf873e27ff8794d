"""HLS and DASH: the video renditions of a finished presentation, each joined into one file."""
