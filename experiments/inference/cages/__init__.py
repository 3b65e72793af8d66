"""`estimate`: the cage experiments on growth, predation and reproduction."""
