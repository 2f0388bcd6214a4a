"""Which rater is biased, and which is noisy?"""
