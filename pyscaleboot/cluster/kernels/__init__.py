"""The compiled steps from distances to counted clusters, with their twins in NumPy."""
