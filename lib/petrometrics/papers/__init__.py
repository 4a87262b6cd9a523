"""One module for each paper: its data set, transformations and model.

These serve the chapters of the same release, and are not part of the public interface.
"""
