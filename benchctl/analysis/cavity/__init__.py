"""Waveguide loss from an iris-coupled cavity.

After Lacy and Miller, "An Improved Method for Measuring Losses in Short Waveguide Lengths".
"""
