"""What can be asked of a solution, with a file for each quantity.

Each file tells the `search` what window the quantity needs, and how to measure its change between
two solutions. It then adds the `errors` that no such change shows, and warns if the sum is above
the tolerance. `coefficients` is the one to read first.
"""
