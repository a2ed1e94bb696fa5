"""Textbook models that are not in the book, for the tests of the analysis."""

from epilib import Model

SIS = Model(
    """
    dS = (mu - beta*S*I + gamma*I - mu*S)*dt - sigma*S*I*dB
    dI = (beta*S*I - (mu + gamma)*I)*dt + sigma*S*I*dB
    """,
    ["I"],
)
SIS_PARAMS = {"mu": 0.05, "beta": 0.5, "gamma": 0.2, "sigma": 0.3}

CLOSED_SIS = Model(
    """
    dS = (gamma*I - beta*S*I)*dt - sigma*S*I*dB
    dI = (beta*S*I - gamma*I)*dt + sigma*S*I*dB
    """,
    ["I"],
)

CLASSIC_SIR = Model(
    """
    dS/dt = -beta*S*I + omega*R
    dI/dt = beta*S*I - gamma*I
    dR/dt = gamma*I - omega*R
    """,
    ["I"],
)

SEIR = Model(
    """
    N = S + E + I + R
    dS = (Lambda - beta*S*I/N - mu*S + omega*R)*dt
    dE = (beta*S*I/N - (mu + k)*E)*dt + s1*E*dB1
    dI = (k*E - (mu + gamma)*I)*dt + s2*I*dB2
    dR = (gamma*I - (mu + omega)*R)*dt
    """,
    ["E", "I"],
)
SEIR_PARAMS = {"Lambda": 200, "beta": 0.6, "mu": 0.02, "omega": 0.01, "k": 0.3, "gamma": 0.2}
SEIR_PARAMS |= {"s1": 0.0, "s2": 0.0}

VECTOR = Model(
    """
    dS = (mu*H - a*b*S*Y/H - mu*S)*dt
    dI = (a*b*S*Y/H - (mu + gamma)*I)*dt
    dX = (nu*M - a*c*X*I/H - nu*X)*dt
    dY = (a*c*X*I/H - nu*Y)*dt
    """,
    ["I", "Y"],
)
VECTOR_PARAMS = {"mu": 4e-5, "H": 1e6, "a": 0.3, "b": 0.4, "gamma": 0.1, "nu": 0.1, "M": 5e6}
VECTOR_PARAMS |= {"c": 0.5}

NOISY_HOST = Model(
    """
    dS = (r*S*(1 - S/K) - beta*S*I)*dt + sigma*S*dB
    dI = (beta*S*I - gamma*I)*dt + eta*S*I*dB
    """,
    ["I"],
)
"""Without the disease S has a gamma law, of shape 2r/σ² − 1 and scale Kσ²/2r."""
NOISY_HOST_PARAMS = {"r": 1.0, "K": 2.0, "beta": 0.5, "sigma": 0.6, "gamma": 0.4, "eta": 0.2}

IMMIGRATION = Model(
    """
    dS = (Lambda - mu*S - beta*S*I)*dt + sigma*S*dB
    dI = (beta*S*I - gamma*I)*dt + eta*S*I*dW
    """,
    ["I"],
)
"""Without the disease S has an inverse gamma law, of shape 1 + 2μ/σ² and scale 2Λ/σ²."""
IMMIGRATION_PARAMS = {"Lambda": 3, "mu": 0.2, "beta": 0.1, "sigma": 0.3, "gamma": 1, "eta": 0.01}

OU_CONTACT = Model(
    """
    dS = (mu - exp(x)*S*I - mu*S)*dt
    dI = (exp(x)*S*I - gamma*I)*dt
    dx = theta*(m - x)*dt + xi*dB
    """,
    ["I"],
    signed=["x"],
)
OU_PARAMS = {"mu": 0.1, "gamma": 0.3, "theta": 0.5, "m": -0.7, "xi": 0.6}

TWO_STRAINS = Model(
    """
    dS = (mu - b1*S*I - b2*S*J - mu*S)*dt
    dI = (b1*S*I - g1*I)*dt + s1*I*dB1
    dJ = (b2*S*J - g2*J)*dt + s2*J*dB2
    """,
    ["I", "J"],
)
STRAIN_PARAMS = {"mu": 0.1, "b1": 0.9, "g1": 0.3, "s1": 1.0, "b2": 0.5, "g2": 0.25, "s2": 0.1}

LATENT_DELAY = Model(
    """
    dS = (mu - beta*S*I - mu*S)*dt
    dI = (beta*exp(-mu*tau)*S(t - tau)*I(t - tau) - gamma*I)*dt + sigma*I*dB
    """,
    ["I"],
)
DELAY_PARAMS = {"mu": 0.05, "beta": 0.8, "tau": 4.0, "gamma": 0.3, "sigma": 0.0}

SEASONAL = Model(
    """
    dS = (mu - beta*(1 + a*cos(2*pi*t))*S*I - mu*S)*dt
    dI = (beta*(1 + a*cos(2*pi*t))*S*I - gamma*I + imports)*dt + root*sqrt(I)*dB + flat*dW
    """,
    ["I"],
)
"""Plain SIR until one of a, imports, root and flat is switched on."""
PLAIN_PARAMS = {"mu": 0.1, "beta": 2, "gamma": 1, "a": 0, "imports": 0, "root": 0, "flat": 0}
