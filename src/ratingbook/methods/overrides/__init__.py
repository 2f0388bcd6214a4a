"""Are there too many overrides?"""
