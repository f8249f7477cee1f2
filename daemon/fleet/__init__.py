"""The collector: every van's records, each once, in one store."""
