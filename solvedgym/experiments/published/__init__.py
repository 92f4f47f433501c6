"""The results of the suites that come with the package, one JSON file a suite."""
