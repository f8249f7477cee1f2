"""How well leaks are found and located on simulated drives, beside a bare threshold."""
