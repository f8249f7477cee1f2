"""The one path from samples to leaks, for live radios, recordings and the simulator alike."""
