"""Each protocol's part of the command line.

A module has `decoder`, for `baliza decode`, and `SIMULATORS`, the commands of `baliza sim` by name.
"""
