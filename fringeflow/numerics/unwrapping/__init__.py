"""From wrapped to continuous phase. Read `flow`, `blocks`, `regions` and `ambiguity`, in that order."""
