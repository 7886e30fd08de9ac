"""A distance that holds despite bias: the tract recovered through edema, and widened by an allowance."""
