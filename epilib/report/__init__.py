"""Claims and verdicts, plots and reports: what the notebooks of the book are made with."""
