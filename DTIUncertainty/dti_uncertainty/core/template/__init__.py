"""The average brain, and where its places lie in a patient."""
