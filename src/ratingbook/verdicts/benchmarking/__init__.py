"""The checks against other raters and external ratings."""
