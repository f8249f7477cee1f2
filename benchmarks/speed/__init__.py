"""Speed, memory and start times. Run it as `python -m benchmarks.speed`."""
