"""One reader for each kind of network file.

Libraries do the decompression, CSV, XML, JSON and xlsx. The graph formats on top are read here, because
NetworkX's readers turn labels into numbers, refuse repeated edges, invent nodes for mistyped ends, take
truncated files for whole ones, and name no line.
"""
