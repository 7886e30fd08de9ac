"""What every module shares: its declared state, the marks of its inputs, its stored results and its logic."""
