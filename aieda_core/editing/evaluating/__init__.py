"""What `aieda eval` asks of an evaluator, and the files that it writes."""
