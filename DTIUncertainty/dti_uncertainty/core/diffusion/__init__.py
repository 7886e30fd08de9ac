"""From the measured signal to masks, tensors and their measures."""
