"""The tracking methods. Each describes itself in a file of its name, with the settings that only it uses."""

from importlib import import_module

from .record import Method

# In the order in which users see them.
_FILES = (
    "deterministic", "fact", "tend", "tensorlines",
    "wild_bootstrap", "repetition_bootstrap", "variational_noise", "bayesian", "pico", "contrack", "csd",
)  # fmt: skip
METHODS: dict[str, Method] = {
    method.name: method for method in (import_module(f".{file}", __name__).METHOD for file in _FILES)
}
