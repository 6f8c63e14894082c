"""What stands at each centre: circles, shapes and given T-matrices, and their materials.

Each kind is one file, which implements the `Scatterer` of `interface`.
"""
