"""The analyses of files made elsewhere. Each takes its options as the text that a user types, and gives an outcome."""
