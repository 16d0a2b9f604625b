"""The layers between a node and imperfect links: fragmentation, and reliable or best-effort delivery."""
