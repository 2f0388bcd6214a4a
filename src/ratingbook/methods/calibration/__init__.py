"""Which factors are worth having, and which PD should a grade get?"""
