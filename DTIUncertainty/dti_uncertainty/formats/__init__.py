"""Files to the model and back. Every file convention is resolved here, once."""
