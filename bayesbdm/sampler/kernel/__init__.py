"""The compiled log density and its gradient.

It is an accelerator: `model.density` is the definition, and tests hold the two equal.
Every model is one set of tables (`layout`), so one compilation serves all data and options.
Each stage has a forward function and a ``*_reverse`` twin that carries derivatives back.
`density` calls them in order; docs/sampling.md gives the equations.
"""
