"""The correction of motion, eddy currents and distortion, in one resampling."""
