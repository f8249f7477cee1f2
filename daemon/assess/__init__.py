"""The assessments: their inputs from files and drives, and their working in words."""
