"""Does the rating separate defaulters from survivors?"""
