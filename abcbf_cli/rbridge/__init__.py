"""The bridge to R, and the only package that imports rpy2."""
