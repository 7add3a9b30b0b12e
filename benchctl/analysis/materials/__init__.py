"""Permittivity and permeability, after Cronson and Mitchell. Losses are positive: ε = ε′ − jε″."""
