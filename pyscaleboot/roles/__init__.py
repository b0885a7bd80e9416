"""Which rows and columns of numbers are measurements, for files and for arrays alike."""
