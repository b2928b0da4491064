"""The qhedge HTTP service and command line.

Its interface is the routes, the `qhedge` command and the QHEDGE_* settings. It has no public
Python names: for those, import `qhedge`.
"""
