"""What an operator uses: the commands, their configuration and their diagnostics."""
