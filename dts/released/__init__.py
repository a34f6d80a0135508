"""Records a release, and compares a build with that record: see tests/released/README.md."""
