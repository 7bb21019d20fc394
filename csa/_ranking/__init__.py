"""Ranks the sources by probability, and says where to sample next.

Data runs one way: question -> likelihood and impacts -> fit of each model -> posterior -> result.
"""
