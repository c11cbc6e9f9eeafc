"""Turn what people type into the API's requests."""
