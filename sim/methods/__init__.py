"""Ways to decide: from settings to what the sink is told, and the offline work that some need first."""
