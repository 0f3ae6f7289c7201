"""Finding surges in a traffic series, by the paper's two-level wavelet transform."""
