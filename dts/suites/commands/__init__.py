"""What each command sends and returns, and which node it goes to."""
