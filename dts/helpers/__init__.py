"""What several suites share: scripted servers, and wrappers of the test programs."""
