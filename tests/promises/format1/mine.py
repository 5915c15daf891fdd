import numpy as np


def sine(rho):
    return np.sin(np.pi * rho)


def cauchy(x):
    return 1 / (1 + x**2)
