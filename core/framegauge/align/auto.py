"""`--align auto`: finds from the pictures which SRC frame each PVS frame shows."""

from framegauge.align.aligner import Aligner

ALIGNER = Aligner
