"""Tables whose rows are about nodes: snapshots, dated reports and node tables."""
