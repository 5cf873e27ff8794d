"""PSNR, SSIM, colour differences and the artefact measures."""
