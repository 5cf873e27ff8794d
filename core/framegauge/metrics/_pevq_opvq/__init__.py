"""What PEVQ (J.247 Annex B) and OPVQ share: colour correction, four indicators, and the mapping to DMOS."""
