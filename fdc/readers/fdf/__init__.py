"""FdFeatures text to syntax trees."""
