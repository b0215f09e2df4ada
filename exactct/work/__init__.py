"""How long jobs run: progress reports, executors and split seeds. Knows no mathematics."""
