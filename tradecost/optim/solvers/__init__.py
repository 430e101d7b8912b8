"""The only modules that call the solver libraries: PuLP with HiGHS, and PIQP.

`linear` builds linear and mixed-integer programs, `highs` runs them, and `process` and `deadline` enforce
time limits. `envelope` solves one small, frequent linear program, and `quadratic` the quadratic ones.
"""
