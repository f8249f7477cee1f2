"""The `leakdrive` command. Modules here import heavy things inside functions, to start quickly."""
