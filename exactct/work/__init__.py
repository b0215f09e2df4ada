"""How jobs run: progress reports, executors, split seeds, safe saving. Knows no mathematics."""
