"""What can be shown of an objective's shape on a region: ranges, signs and convexity."""
