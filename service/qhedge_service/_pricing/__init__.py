"""From a request to a quote: cache keys, the cache, and shared solves."""
