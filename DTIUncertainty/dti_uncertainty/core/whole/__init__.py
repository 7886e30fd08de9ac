"""The whole tract: fibers guided through crossings, the state of each part, and the envelope around them."""
