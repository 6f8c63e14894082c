"""Files of named arrays: .mat, .npy, .npz and HDF5.

`reading` tells the kind of file from its content, and flattens what `matlab`, `octave` or `hdf5`
finds in it.
"""
