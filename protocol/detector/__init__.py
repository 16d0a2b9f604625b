"""The built-in detector. Start at `node.py`.

    a node = discovery + an aggregation         + a test          + a failure detector
                         tree/                    threshold         none
                         estimates/multipath      permutation       timeout
                         estimates/averaging      sequential        heartbeat

`components.py` says what those may ask of each other, and `deployment.py` what every node is told.
"""
