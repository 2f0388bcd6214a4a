"""The likelihood of the latent-variable model of Hornik et al. (2008), and its maximum.

``design`` lays out a panel and a model, ``gaussian``, ``independent`` and ``censored`` are the
likelihoods, and ``estimate`` maximises them.
"""
