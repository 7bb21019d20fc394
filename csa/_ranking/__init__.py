"""Ranks the sources by probability, and says where to sample next. Start at model.py, which states the model.

Data runs one way: question -> tracking and likelihood -> screening -> weighing -> search -> posterior -> findings.
"""
