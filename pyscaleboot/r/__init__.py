"""R objects: one mapping to and from results, used for files and for a live R."""
