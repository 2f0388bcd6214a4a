"""Has the rating changed since development, and what do the years show?"""
