"""Do the PDs match the defaults?"""
