"""HTTP and nothing else: routes, schemas, errors, and the edge that reads requests."""
