"""Tables whose rows are about nodes: snapshots, dated reports and node tables. Start at `roles.py`.

a file  -->  NodeTable  -->  Roles  -->  what each row says  -->  a snapshot   `observations.py`
        `sources.py`    `roles.py`   `rows.py`                    epochs       `dated.py`, `stream.py`
                                                                  attributes   `nodes.py`
"""
