"""What stands behind the pages: the data sets, the fits, and the processes that make them.

Pages use `access.Backend` alone. This file imports nothing, so that a worker does not load Panel.
"""
