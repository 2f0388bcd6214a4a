"""The latent-variable model of Hornik et al. (2008): who is biased, and who is noisy?

``design`` lays out a panel and a model, ``gaussian`` and ``censored`` are the likelihoods,
``estimate`` maximises them, ``fit`` describes the result, and ``selection`` compares models.
"""
